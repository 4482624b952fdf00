#include <array>

#include "methods/auto/phases.hpp"
#include "methods/auto/sweeps.hpp"
#include "methods/auto/tuning.hpp"

namespace semistar::detail {
namespace {

// Newton steps for J + ρΓ with a line search. It is *bold*, with ρ near 0, for as long as that works. A
// singular or misleading system brings ρ up, and it falls again with the residual.
class DampedNewton final : public Stepper {
 public:
  explicit DampedNewton(int patience) : patience_(patience) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (steps_++ == 0 && sweep_first(engine)) return {Step::splitting};
    if (patience_.is_exhausted(engine.merit())) return failed(Status::stalled);
    recent_[steps_ % recent_.size()] = engine.merit();
    for (int attempt = 0; attempt < most_line_searches && engine.merit() < infinity; ++attempt) {
      const double before = engine.merit();
      Loan end = find_step(engine);
      if (!end) break;
      LineSearch line(engine, std::move(end), LineSearch::Reach::within_bounds);
      if (const double length = search(line, engine); length > 0) {
        adapt(length, engine.merit() / before, engine.merit());
        return {Step::newton, length};
      }
      back_off(damping_after_bad_step);
      engine.restart_at(line.from());
    }
    return failed(Status::stalled);
  }

 private:
  bool sweep_first(Engine& engine) {
    if (!sweeps_.run(engine)) return false;
    const Loan from = engine.borrow_copy(engine.x());
    if (engine.restart_at(sweeps_.point())) return true;
    engine.restart_at(*from);
    return false;
  }

  /// The end of a Newton step with as little damping as gives a sound one, if any does.
  Loan find_step(Engine& engine) {
    for (int attempt = 0; attempt < most_factorisations; ++attempt) {
      const double damping = std::max(least_damping_, bold_ ? damping_against_drift(engine) : damping_);
      if (NewtonStep newton = newton_step(engine, {damping, &engine.metric()})) {
        pull_ = damping * engine.length_of(*newton.end - engine.x());
        const double most_pull =
            bold_ ? std::max(singular_pull, regular_pull * damping) * engine.merit() : infinity;
        if (pull_ < most_pull) return std::move(newton.end);
      }
      back_off(damping_after_singular);
    }
    return {};
  }

  /// In a singular system, rounding errors divided by ρ move x at random. This ρ keeps that drift as
  /// small as the residual which ρ itself leaves.
  double damping_against_drift(Engine& engine) const {
    if (!has_backed_off_) return 0;
    return std::min(most_drift_damping,
                    std::sqrt(drift_rounding * engine.length_of(engine.x()) / engine.merit()));
  }

  /// The full step is judged in its own metric, which saves a prox; shorter ones in the old. Bold steps
  /// may raise the residual for a while.
  double search(LineSearch& line, Engine& engine) {
    const double reference = bold_ ? *std::max_element(recent_.begin(), recent_.end()) : engine.merit();
    const auto is_better = [&](double length) {
      return engine.merit() <= (1 - least_decrease * length) * reference;
    };
    Loan old_metric = engine.borrow();
    engine.change_metric().set_aside(*old_metric);
    if (take_full_step(line, engine)) {
      if (is_better(1) && !is_revisit(engine.merit())) return 1;
      if (bold_ && engine.merit() > hopeless_rise * reference) return 0;
    }
    return line.backtrack(0.5, bold_ ? shortest_bold_step : shortest_damped_step, [&](double length) {
      engine.change_metric().assign(*old_metric, engine.context());
      return engine.approximate() && is_better(length) && engine.approximate_afresh(&*old_metric);
    });
  }

  bool take_full_step(LineSearch& line, Engine& engine) {
    if (!line.move(1) || !engine.linearize(Engine::Slopes::after_step)) return false;
    engine.choose_metric();
    return sweeps_.run(engine) ? engine.restart_at(sweeps_.point()) : engine.approximate();
  }

  /// On a piecewise-linear problem, full steps can go round in a cycle.
  [[nodiscard]] bool is_revisit(double merit) const {
    return std::any_of(recent_.begin(), recent_.end(),
                       [&](double earlier) { return std::abs(merit - earlier) < same_residual * merit; });
  }

  void back_off(double least) {
    if (!bold_) damping_ = std::max(damping_rise * damping_, least);
    bold_ = false;
    has_backed_off_ = true;
  }

  void adapt(double length, double decrease, double merit) {
    if (length < 1) {
      if (!bold_) damping_ = std::min(most_damping, short_step_rise * damping_);
      return;
    }
    damping_ *= std::min(full_step_fall, decrease);
    if (merit >= all_pull * pull_) return;
    // What is left of the residual is all the damping's doing, so the active set is right.
    if (bold_ && decrease > quick_decrease)
      least_damping_ = std::max(least_bold_damping, bold_damping_cut * least_damping_);
    if (decrease < bold_decrease) bold_ = true;
  }

  Patience patience_;
  Sweeps sweeps_;
  bool bold_ = true;
  bool has_backed_off_ = false;
  double damping_ = most_damping;  // ρ, when not bold.
  double least_damping_ = first_bold_damping;
  double pull_ = 0;
  int steps_ = 0;
  std::array<double, 3> recent_{};  // Residuals, of which a bold step must beat the worst.
};

}  // namespace

StepperPtr make_damped_newton(int patience) { return std::make_unique<DampedNewton>(patience); }

}  // namespace semistar::detail
