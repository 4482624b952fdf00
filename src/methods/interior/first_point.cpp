#include "methods/interior/first_point.hpp"

#include "methods/interior/tuning.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

/// Solves the linearised problem with springs in place of the bounds. Returns its f there.
Vector solve_with_springs(Engine& engine, const Frame& frame, const Subspace& movable, Barriers& barriers) {
  const PhaseTimer timer(engine.seconds().linear);
  Vector springs;
  barriers.find_shift(0, springs);
  springs = (barriers.stiffness().array().min(1) + free_damping) * frame.metric.array();
  Vector step(engine.size());
  for (Index i = 0; i < step.size(); ++i)
    step[i] = -engine.value()[i] - nearest_slope(frame.graphs[i], engine.x()[i], -engine.value()[i]);
  if (!engine.jacobian().factor({1, &springs}, movable) ||
      !engine.jacobian().solve(step, Side::plain, {1e-3, true}))
    step.setZero();
  barriers.place(engine.x() + step);
  Vector change;
  engine.jacobian().multiply(step, change, Side::plain);
  return engine.value() + change;
}

// After Mehrotra: the worst violation of that point's bounds and signs tells how wide the start must be.
void start_from_model(Engine& engine, const Frame& frame, const Subspace& movable, Start start,
                      Barriers& barriers) {
  Vector gaps;
  Vector forces;
  barriers.measure(solve_with_springs(engine, frame, movable, barriers), gaps, forces);
  double spread = least_spread * std::sqrt(barriers.variables.cwiseAbs2().mean());
  for (Index b = 0; b < barriers.count(); ++b)
    spread = std::max({spread, -gaps[b], gaps[b] < -near_barrier * forces[b] ? -forces[b] : 0});
  if (!(spread > 0)) spread = 1;
  if (start == Start::narrow) spread *= narrow_spread;
  barriers.center(gaps - forces.cwiseMax(0), spread * spread, !engine.problem().map->extends_beyond_bounds());
}

// The solution of a like problem already has the right sizes, and most of the right bounds.
void start_from_solution(const Engine& engine, Barriers& barriers) {
  Vector gaps;
  Vector forces;
  barriers.measure(engine.value(), gaps, forces);
  const double spread = warm_spread * std::sqrt(barriers.variables.cwiseAbs2().mean());
  barriers.center(gaps - forces.cwiseMax(0), spread * spread, !engine.problem().map->extends_beyond_bounds());
}

bool start_near_x(Engine& engine, Barriers& barriers) {
  barriers.gap.setConstant(start_margin);
  barriers.move_inside();
  Vector x;
  if (!move_to_barriers(engine, barriers, x)) return false;
  Vector gaps;
  Vector forces;
  barriers.measure(engine.value(), gaps, forces);
  barriers.force = forces.cwiseMax(0).array() + start_margin;
  barriers.force = barriers.mean_product() * barriers.gap.cwiseInverse();
  return true;
}

}  // namespace

bool find_first_point(Engine& engine, const Frame& frame, const Subspace& movable, Start start,
                      Barriers& barriers) {
  if (!engine.bounds().contain(engine.x()) && !engine.move_to(engine.bounds().clamp(engine.x())))
    return false;
  barriers.place(engine.x());
  if (start == Start::warm) {
    start_from_solution(engine, barriers);
    return true;
  }
  if (!frame.trusts_model) return start_near_x(engine, barriers);
  const Vector given = engine.x();
  start_from_model(engine, frame, movable, start, barriers);
  Vector x;
  if (engine.is_affine() || move_to_barriers(engine, barriers, x)) return true;
  barriers.place(given);
  return start_near_x(engine, barriers);
}

bool move_to_barriers(Engine& engine, Barriers& barriers, Vector& x) {
  barriers.sum_variables(x);
  if (!engine.problem().map->extends_beyond_bounds()) x = engine.bounds().clamp(x);  // Against rounding.
  return engine.move_to(x);
}

}  // namespace semistar::detail
