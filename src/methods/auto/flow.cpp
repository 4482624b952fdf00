#include "methods/auto/phases.hpp"
#include "methods/auto/tuning.hpp"

namespace semistar::detail {
namespace {

// Implicit Euler steps along dx/dt ∈ −f(x) − ∂q(x): each unknown goes the way that its own row pushes it, by
// a part of its size. Newton's method follows the slope instead, and so runs off along a tail on which f
// fades.
class Flow final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (x_.size() > 0 && engine.x() != x_ && !engine.move_to(x_)) return failed(Status::stalled);
    if (!prepare(engine) || patience_.is_exhausted(engine.merit())) return failed(Status::stalled);
    NewtonStep newton = newton_step(engine, {inertia / (1 + inertia), &engine.metric()});
    if (!newton) return failed(Status::stalled);
    LineSearch line(engine, std::move(newton.end), LineSearch::Reach::within_bounds);
    const Vector value = engine.value();
    const Vector terms = engine.metric().cwiseProduct(engine.unit()) / (1 + inertia);
    Vector foreseen;
    const double length = line.backtrack(1, shortest_flow_step, [&](double /*length*/) {
      engine.jacobian().multiply(engine.x() - line.from(), foreseen, Side::plain);
      return ((engine.value() - value - foreseen).array().abs() <= most_bend * terms.array()).all();
    });
    if (length > 0 && !prepare(engine)) return failed(Status::stalled);
    x_ = engine.x();
    return length > 0 ? Move{Step::proximal, length} : failed(Status::stalled);
  }

 private:
  static bool prepare(Engine& engine) {
    if (!engine.is_linearized() && !engine.linearize()) return false;
    engine.choose_units();
    engine.change_metric().scale(1 + inertia);
    return engine.approximate();
  }

  Patience patience_{flow_patience};
  Vector x_;
};

}  // namespace

StepperPtr make_flow() { return std::make_unique<Flow>(); }

}  // namespace semistar::detail
