#include "methods/auto/phases.hpp"

namespace semistar::detail {
namespace {

// Solves 0 ∈ f(x) + ρS(x − c) + ∂q(x) by a few Newton steps. On success the centre c moves and ρ falls;
// otherwise ρ rises. For a monotone problem this is the proximal point method, which converges.
class ProximalPoint final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (center_.size() == 0 && !recenter(engine)) return failed(Status::stalled);
    if (patience_.is_exhausted(outer_merit_)) return failed(Status::stalled);
    while (weight_ < 1e8) {
      const double length = newton_step(engine);
      if (length > 0 && engine.merit <= goal_) {
        weight_ = std::max(1e-12, weight_ / (inner_steps_ <= 3 ? 5 : 2));
        return recenter(engine) ? Move{Step::proximal, length} : failed(Status::stalled);
      }
      if (length > 0 && inner_steps_ < 10) return {Step::proximal, length};
      weight_ = std::max(4 * weight_, 1e-8);
      engine.x = center_;
      if (!recenter(engine)) break;
      if (length > 0) return {Step::proximal, 0};
    }
    return failed(Status::stalled);
  }

 private:
  bool recenter(Engine& engine) {
    center_ = engine.x;
    inner_steps_ = 0;
    if (!engine.evaluate() || !engine.linearize()) return false;
    engine.choose_units();
    engine.metric *= 1 + weight_;
    if (!engine.approximate()) return false;
    goal_ = 1e-2 * engine.merit;
    outer_merit_ = (1 + weight_) * engine.merit;
    return true;
  }

  double newton_step(Engine& engine) {
    ++inner_steps_;
    const double share = weight_ / (1 + weight_);  // ρS = share·Γ.
    if (!engine.newton_direction({share, &engine.metric})) return 0;
    engine.begin_line();
    const double before = engine.merit;
    return backtrack(engine, 1, 1e-2, [&](double length) {
      if (!engine.evaluate_within_bounds()) return false;
      gradient_ = engine.value + share * engine.metric.cwiseProduct(engine.x - center_);
      return engine.approximate(gradient_) && engine.merit <= (1 - 0.01 * length) * before &&
             engine.linearize();
    });
  }

  Patience patience_{150};
  double weight_ = 0.1;  // ρ
  double goal_ = 0;
  double outer_merit_ = infinity;
  int inner_steps_ = 0;
  Vector center_;
  Vector gradient_;
};

}  // namespace

StepperPtr make_proximal_point() { return std::make_unique<ProximalPoint>(); }

}  // namespace semistar::detail
