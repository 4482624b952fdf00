#include "methods/engine/line_search.hpp"
#include "methods/engine/newton_step.hpp"
#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

// Algorithm 3: a Newton step if it beats the residual after the latest one, and else a step of a splitting
// method that converges.
class Hybrid final : public Stepper {
 public:
  explicit Hybrid(Method fallback) : fallback_(splitting_of(fallback)) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (!(reference_ > 0)) reference_ = engine.paper_residual();
    Move move{Step::newton, try_newton(engine)};
    if (move.length > 0) {
      reference_ = engine.paper_residual();
      ++newton_steps_;
    } else {
      if (!fallback_->step(engine, nullptr)) return failed(Status::stalled);
      move = {Step::splitting};
    }
    return engine.approximate_afresh() ? move : failed(Status::diverged);
  }

 private:
  /// Returns the step's length, or 0 with x as it was.
  double try_newton(Engine& engine) const {
    NewtonStep newton = newton_step(engine);
    if (!newton) return 0;
    LineSearch line(engine, std::move(newton.end), LineSearch::Reach::anywhere);
    const double length = line.backtrack(1, line_search_slack(newton_steps_), [&](double trial) {
      return engine.approximate() &&
             engine.paper_residual() <= (1 - sufficient_decrease * trial) * reference_;
    });
    if (length == 0) engine.move_to(line.from());
    return length;
  }

  std::unique_ptr<Splitting> fallback_;
  double reference_ = 0;  // r_N, the residual after the latest Newton step.
  int newton_steps_ = 0;  // l
};

}  // namespace

StepperPtr make_hybrid(Method fallback) { return std::make_unique<Hybrid>(fallback); }

}  // namespace semistar::detail
