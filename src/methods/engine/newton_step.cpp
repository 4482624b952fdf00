#include "methods/engine/newton_step.hpp"

#include <cassert>

#include "platform/stopwatch.hpp"

namespace semistar::detail {

// With u = d − x and w = Δx − u ∈ W: (J + shift + H)·w − (Γ − J − shift)·u ⊥ W.
NewtonStep newton_step(Engine& engine, const Shift& shift) {
  assert(engine.merit() < infinity && "the approximation step is out of date");
  heed_limits();
  const PhaseTimer timer(engine.seconds().linear);
  NewtonSystem& jacobian = engine.jacobian();
  if (const LinearOutcome outcome = jacobian.factor(shift, engine.prox().subspace); !outcome)
    return {outcome, {}};

  NewtonStep step{{}, engine.borrow()};
  Vector& w = *step.end;
  Loan u = engine.borrow();
  for_ranges(engine.context(), engine.size(), [&](Range r) { r(*u) = r(engine.d()) - r(engine.x()); });
  jacobian.multiply(*u, w, Side::plain);
  const Vector& metric = engine.metric();
  for_each_index(engine.context(), engine.size(),
                 [&](Index i) { w[i] = (metric[i] - shift[i]) * (*u)[i] - w[i]; });
  step.outcome = jacobian.solve(w, Side::plain, {engine.forcing()});
  for_ranges(engine.context(), engine.size(), [&](Range r) { r(w) += r(engine.d()); });
  return step;
}

}  // namespace semistar::detail
