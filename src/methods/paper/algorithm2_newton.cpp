#include "methods/engine/line_search.hpp"
#include "methods/engine/newton_step.hpp"
#include "methods/paper/paper.hpp"

namespace semistar::detail {
namespace {

// Algorithm 2: an approximation step, then a full Newton step. It is shortened only to stay in the domain
// of f.
class PlainNewton final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    NewtonStep newton = newton_step(engine);
    if (!newton) return singular(newton.outcome);
    LineSearch line(engine, std::move(newton.end), LineSearch::Reach::anywhere);
    const double length =
        line.backtrack(1, shortest_step, [&](double) { return engine.approximate_afresh(); });
    return length > 0 ? Move{Step::newton, length} : failed(Status::diverged);
  }
};

}  // namespace

StepperPtr make_plain_newton() { return std::make_unique<PlainNewton>(); }

}  // namespace semistar::detail
