#include <array>

#include "methods/auto/phases.hpp"
#include "methods/auto/sweeps.hpp"

namespace semistar::detail {
namespace {

// Newton steps for J + ρΓ with a line search. It is *bold*, with ρ near 0, for as long as that works. A
// singular or misleading system brings ρ up, and it falls again with the residual.
class DampedNewton final : public Stepper {
 public:
  explicit DampedNewton(int patience) : patience_(patience) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (steps_++ == 0 && sweep_first(engine)) return {Step::splitting};
    if (patience_.is_exhausted(engine.merit)) return failed(Status::stalled);
    recent_[steps_ % recent_.size()] = engine.merit;
    for (int attempt = 0; attempt < 4; ++attempt) {
      const double before = engine.merit;
      if (before == infinity || !find_direction(engine)) break;
      if (const double length = search_line(engine); length > 0) {
        adapt(length, engine.merit / before, engine.merit);
        return {Step::newton, length};
      }
      back_off(1e-2);
      return_to_base(engine);
    }
    return failed(Status::stalled);
  }

 private:
  static void return_to_base(Engine& engine) {
    engine.x = engine.base;
    if (!engine.try_point_afresh()) engine.merit = infinity;
  }

  bool sweep_first(Engine& engine) {
    copy(engine.context(), engine.x, engine.base);
    if (!sweeps_.run(engine)) return false;
    if (engine.try_point_afresh()) return true;
    return_to_base(engine);
    return false;
  }

  void back_off(double least) {
    if (!bold_) damping_ = std::max(10 * damping_, least);
    bold_ = false;
    has_backed_off_ = true;
  }

  /// In a singular system, rounding errors divided by ρ move x at random. This ρ keeps that drift as
  /// small as the residual which ρ itself leaves.
  double damping_against_drift(Engine& engine) const {
    return has_backed_off_ ? std::min(1e-2, std::sqrt(1e-17 * engine.length_of(engine.x) / engine.merit)) : 0;
  }

  bool find_direction(Engine& engine) {
    for (int attempt = 0; attempt < 8; ++attempt) {
      const double damping = std::max(least_damping_, bold_ ? damping_against_drift(engine) : damping_);
      if (engine.newton_direction({damping, &engine.metric})) {
        pull_ = damping * engine.length_of(engine.offset + engine.d() - engine.x);
        // If even a bold step's damping carries the residual, the system is singular and has no solution.
        if (pull_ < (bold_ ? std::max(1e-2, 10 * damping) * engine.merit : infinity)) return true;
      }
      back_off(1e-4);
    }
    return false;
  }

  /// The full step is judged in its own metric, which saves a prox; shorter ones in the old. Bold steps
  /// may raise the residual for a while.
  double search_line(Engine& engine) {
    const double reference = bold_ ? *std::max_element(recent_.begin(), recent_.end()) : engine.merit;
    const auto is_better = [&](double length) { return engine.merit <= (1 - 0.01 * length) * reference; };
    engine.begin_line();
    engine.move_along(1);
    engine.base_metric.swap(engine.metric);
    if (engine.evaluate_within_bounds() && engine.linearize(Engine::Slopes::after_step)) {
      engine.choose_metric();
      const bool defined = sweeps_.run(engine) ? engine.try_point_afresh() : engine.approximate();
      if (defined && is_better(1) && !is_revisit(engine.merit)) return 1;
      if (defined && bold_ && engine.merit > 1e3 * reference) return 0;
    }
    return backtrack(engine, 0.5, bold_ ? 0.2 : 1e-3, [&](double length) {
      copy(engine.context(), engine.base_metric, engine.metric);
      if (!engine.evaluate_within_bounds() || !engine.approximate() || !is_better(length) ||
          !engine.linearize())
        return false;
      engine.choose_metric();
      return engine.metric == engine.base_metric || engine.approximate();
    });
  }

  /// On a piecewise-linear problem, full steps can go round in a cycle.
  [[nodiscard]] bool is_revisit(double merit) const {
    return std::any_of(recent_.begin(), recent_.end(),
                       [&](double earlier) { return std::abs(merit - earlier) < 1e-5 * merit; });
  }

  void adapt(double length, double decrease, double merit) {
    if (length < 1) {
      if (!bold_) damping_ = std::min(1.0, 2 * damping_);
      return;
    }
    damping_ *= std::min(0.5, decrease);
    if (merit >= 1.5 * pull_) return;
    // What is left of the residual is all the damping's doing, so the active set is right.
    if (bold_ && decrease > 1e-3) least_damping_ = std::max(1e-14, 1e-3 * least_damping_);
    if (decrease < 0.3) bold_ = true;
  }

  Patience patience_;
  Sweeps sweeps_;
  bool bold_ = true;
  bool has_backed_off_ = false;
  double damping_ = 1;  // ρ, when not bold.
  double least_damping_ = 1e-8;
  double pull_ = 0;  // ρ‖Δx‖: the residual that the damping alone leaves.
  int steps_ = 0;
  std::array<double, 3> recent_{};
};

}  // namespace

StepperPtr make_damped_newton(int patience) { return std::make_unique<DampedNewton>(patience); }

}  // namespace semistar::detail
