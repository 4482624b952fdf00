#include <array>
#include <cstdio>

#include "methods/phases.hpp"
#include "methods/tune.hpp"

namespace semistar::detail {
namespace {

// Newton steps for J + ρΓ with a line search. It is *bold*, with ρ near 0, for as long as that works. A
// singular or misleading system brings ρ up, and it falls again with the residual.
class DampedNewton final : public Stepper {
 public:
  explicit DampedNewton(int patience) : patience_(patience) {}

  Move step(Engine& engine, const Progress& progress) override {
    if (patience_.is_exhausted(engine.merit)) return failed(Status::stalled);
    recent_[steps_++ % recent_.size()] = engine.merit;
    for (int attempt = 0; attempt < TUNE("ATT", 4); ++attempt) {
      const double before = engine.merit;
      if (!find_direction(engine)) break;
      const double length = search_line(engine);
      if (TUNE("V", 0))
        std::printf("%d bold %d len %g rho %g merit %g res %g\n", steps_, bold_, length, damping_,
                    engine.merit, progress.best.history.back().residual);
      if (length > 0) {
        adapt(length, engine.merit / before, engine.merit);
        return {Step::newton, length};
      }
      if (!bold_) damping_ = std::max(10 * damping_, 1e-2);
      bold_ = false;
      engine.x = engine.base;
      if (!engine.try_point_afresh()) break;
    }
    return failed(Status::stalled);
  }

 private:
  bool find_direction(Engine& engine) {
    for (int attempt = 0; attempt < 8; ++attempt) {
      const double damping = bold_ ? least_damping_ : std::max(damping_, least_damping_);
      if (engine.newton_direction({damping, &engine.metric})) {
        pull_ = damping * engine.length_of(engine.offset + engine.d() - engine.x);
        // If even so little damping carries the residual, the system is singular and has no solution.
        if (bold_ ? pull_ < TUNE("SING", 1e-2) * engine.merit : pull_ < infinity) return true;
      }
      if (!bold_) damping_ = std::max(10 * damping_, 1e-4);
      bold_ = false;
    }
    return false;
  }

  /// The full step is judged in its own metric, which saves a prox; shorter ones in the old.
  double search_line(Engine& engine) {
    const double reference =
        bold_ && TUNE("NM", 1) ? *std::max_element(recent_.begin(), recent_.end()) : engine.merit;
    const auto is_better = [&](double length) { return engine.merit <= (1 - 0.01 * length) * reference; };
    engine.begin_line();
    engine.move_along(1);
    copy(engine.context(), engine.metric, engine.base_metric);
    if (engine.evaluate_within_bounds() && engine.linearize(Engine::Slopes::after_step)) {
      engine.choose_metric();
      if (engine.approximate() && is_better(1)) return 1;
    }
    engine.metric = engine.base_metric;
    return backtrack(engine, 0.5, bold_ ? TUNE("BS", 0.2) : TUNE("RS", 1e-3), [&](double length) {
      if (!engine.evaluate_within_bounds() || !engine.approximate() || !is_better(length) ||
          !engine.linearize())
        return false;
      engine.choose_metric();
      return engine.metric == engine.base_metric || engine.approximate();
    });
  }

  void adapt(double length, double decrease, double merit) {
    if (length < 1) {
      if (!bold_) damping_ = std::min(1.0, TUNE("UP", 2) * damping_);
      return;
    }
    // What is left of the residual is all the damping's doing, so the active set is right.
    if (merit < 1.5 * pull_ && decrease < 0.3) bold_ = true;
    damping_ *= std::min(TUNE("DN", 0.5), decrease);
    if (bold_ && merit < 1.5 * pull_)
      least_damping_ = std::max(1e-14, least_damping_ * (decrease > 1e-3 ? 1e-3 : 1));
  }

  Patience patience_;
  bool bold_ = true;
  double damping_ = TUNE("R0", 1);  // ρ, when not bold.
  double least_damping_ = TUNE("FL", 1e-8);
  double pull_ = 0;  // ρ‖Δx‖: the residual that the damping alone leaves.
  int steps_ = 0;
  std::array<double, 3> recent_{};
};

}  // namespace

StepperPtr make_damped_newton(int patience) { return std::make_unique<DampedNewton>(patience); }

}  // namespace semistar::detail
