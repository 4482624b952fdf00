#include "methods/engine/line_search.hpp"
#include "methods/engine/newton_step.hpp"
#include "methods/paper/paper.hpp"

namespace semistar::detail {
namespace {

// Section 6.1: Algorithm 2 with the line search (6.24), which lets the residual rise by a little.
class Heuristic final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    NewtonStep newton = newton_step(engine);
    if (!newton) return singular(newton.outcome);
    const double before = engine.merit();
    const double allowed = 1 + line_search_slack(progress.best.iterations);
    LineSearch line(engine, std::move(newton.end), LineSearch::Reach::anywhere);
    const double length = line.backtrack(1, shortest_step, [&](double trial) {
      return engine.approximate() && engine.merit() <= (allowed - sufficient_decrease * trial) * before;
    });
    if (length == 0) return failed(Status::stalled);
    return engine.approximate_afresh() ? Move{Step::newton, length} : failed(Status::diverged);
  }
};

}  // namespace

StepperPtr make_heuristic() { return std::make_unique<Heuristic>(); }

}  // namespace semistar::detail
