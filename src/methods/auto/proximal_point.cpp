#include "methods/auto/phases.hpp"
#include "methods/auto/tuning.hpp"

namespace semistar::detail {
namespace {

// Solves 0 ∈ f(x) + ρS(x − c) + ∂q(x) by a few Newton steps. On success the centre c moves and ρ falls;
// otherwise ρ rises. For a monotone problem this is the proximal point method, which converges.
class ProximalPoint final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (center_.size() == 0 && !recenter(engine)) return failed(Status::stalled);
    if (patience_.is_exhausted(outer_merit_)) return failed(Status::stalled);
    while (weight_ < most_weight) {
      const double length = inner_step(engine);
      if (length > 0 && engine.merit() <= goal_) {
        weight_ =
            std::max(least_weight, weight_ / (inner_steps_ <= few_inner_steps ? quick_fall : slow_fall));
        return recenter(engine) ? Move{Step::proximal, length} : failed(Status::stalled);
      }
      if (length > 0 && inner_steps_ < most_inner_steps) return {Step::proximal, length};
      weight_ = std::max(weight_rise * weight_, least_raised_weight);
      if (!engine.move_to(center_) || !recenter(engine)) break;
      if (length > 0) return {Step::proximal, 0};
    }
    return failed(Status::stalled);
  }

 private:
  bool recenter(Engine& engine) {
    center_ = engine.x();
    inner_steps_ = 0;
    if (!engine.is_linearized() && !engine.linearize()) return false;
    engine.choose_units();
    engine.change_metric().scale(1 + weight_);
    if (!engine.approximate()) return false;
    goal_ = inner_share * engine.merit();
    outer_merit_ = (1 + weight_) * engine.merit();
    return true;
  }

  double inner_step(Engine& engine) {
    ++inner_steps_;
    const double share = weight_ / (1 + weight_);  // ρS = share·Γ.
    NewtonStep newton = newton_step(engine, {share, &engine.metric()});
    if (!newton) return 0;
    const double before = engine.merit();
    LineSearch line(engine, std::move(newton.end), LineSearch::Reach::within_bounds);
    return line.backtrack(1, shortest_inner_step, [&](double length) {
      gradient_ = engine.value() + share * engine.metric().cwiseProduct(engine.x() - center_);
      return engine.approximate(gradient_) &&
             engine.merit() <= (1 - least_inner_decrease * length) * before && engine.linearize();
    });
  }

  Patience patience_{150};
  double weight_ = first_weight;
  double goal_ = 0;
  double outer_merit_ = infinity;
  int inner_steps_ = 0;
  Vector center_;
  Vector gradient_;
};

}  // namespace

StepperPtr make_proximal_point() { return std::make_unique<ProximalPoint>(); }

}  // namespace semistar::detail
