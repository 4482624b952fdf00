#include <algorithm>
#include <utility>

#include "methods/auto/active_set.hpp"
#include "methods/auto/phases.hpp"
#include "methods/auto/tuning.hpp"
#include "platform/stopwatch.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {
namespace {

// Steps to the solution of the linearised problem. A symmetric Jacobian makes f a gradient, so a step is
// judged by the objective, whose change is bounded from f alone. If f is curved, the model is solved
// roughly, and damped after a step that had to be shortened.
class Pivoting final : public Stepper {
 public:
  Pivoting(SeparableForm form, Persistence persistence)
      : form_(form), model_(form), persistence_(persistence) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    const bool is_first = std::exchange(is_first_, false);
    if (!solve_model(engine) || model_.point() == engine.x()) {
      if (!is_first) engine.restart_at(engine.x());
      return failed(Status::stalled);
    }
    const bool is_from_outside = is_first && !engine.bounds().contain(engine.x());
    LineSearch line(engine, engine.borrow_copy(model_.point()), LineSearch::Reach::within_bounds);
    if (const double length = search(line, engine, is_from_outside); length > 0) {
      damping_ = length < 1 ? std::min(std::max(damping_, least_damping) / length, most_pivot_damping)
                            : damping_ / damping_fall;
      return {Step::pivoting, length};
    }
    engine.restart_at(line.from());
    return failed(Status::stalled);
  }

 private:
  using Leeway = PrimalActiveSet::Leeway;
  using Outcome = PrimalActiveSet::Outcome;

  bool solve_model(Engine& engine) {
    if (outcome_ == Outcome::solved && patience_.is_exhausted(engine.merit())) return false;
    const PhaseTimer timer(engine.seconds().linear);
    const Index most_free = engine.jacobian().most_free_for_pivoting();
    if (most_free == 0) return false;
    const auto solve = [&] {
      const auto leeway = engine.is_affine() ? Leeway{} : Leeway{.forcing = rough_share, .damping = damping_};
      outcome_ = model_.solve(engine, most_free, persistence_ == Persistence::while_cheaper, leeway);
    };
    solve();
    if (outcome_ == Outcome::unbounded && !engine.is_affine()) {
      damping_ = unbounded_damping;
      solve();
    }
    return outcome_ == Outcome::solved || outcome_ == Outcome::improved;
  }

  double search(LineSearch& line, Engine& engine, bool is_from_outside) {
    const double before = engine.merit();
    const bool was_linearized = engine.is_linearized();
    gradient_ = engine.value();
    return line.backtrack(1, shortest_length, [&](double /*length*/) {
      if (!(is_from_outside || descends(engine, line.from())) || !engine.approximate()) return false;
      if (engine.merit() > very_good_decrease * before) return engine.approximate_afresh();
      if (was_linearized && has_hardly_moved(engine, line.from())) engine.keep_jacobian();
      return true;
    });
  }

  /// Each coordinate by a small share of itself, or by a larger one that hardly changes its own row.
  static bool has_hardly_moved(const Engine& engine, const Vector& from) {
    const auto step = (engine.x() - from).array().abs();
    const auto size = engine.x().array().abs();
    return (step <= 1e-3 * size ||
            (step <= 0.5 * size && engine.metric().array() * step <= 1e-2 * engine.value().array().abs()))
        .all();
  }

  // The objective changes by first_order + ∫₀¹ bend(t) dt. If it is convex, bend rises, so its values at
  // the ends of one or two intervals bound the integral.
  bool descends(Engine& engine, const Vector& from) {
    double first_order = 0;
    for (Index i = 0; i < engine.size(); ++i) {
      const double step = engine.x()[i] - from[i];
      if (step == 0) continue;
      first_order += (gradient_[i] + form_.curvature_at(i) * from[i]) * step +
                     rise(form_.cost->graph(i), from[i], engine.x()[i]);
    }
    const double at_end = bend(engine, from, 1, engine.value());
    if (!(at_end <= -1.8 * first_order)) return false;
    // An exact model gives −first_order at most. The 1 % of slack saves the midpoint near a solution.
    if (at_end <= -1.01 * first_order) return true;
    midpoint_ = (from + engine.x()) / 2;
    return engine.evaluate_at(midpoint_, midway_) &&
           (bend(engine, from, 0.5, midway_) + at_end) / 2 <= -0.99 * first_order;
  }

  /// How much the slope along the step has risen at the share t of it, where f is `value`.
  [[nodiscard]] double bend(const Engine& engine, const Vector& from, double t, const Vector& value) const {
    double sum = 0;
    for (Index i = 0; i < engine.size(); ++i) {
      const double step = engine.x()[i] - from[i];
      if (step != 0) sum += (value[i] - gradient_[i] + form_.curvature_at(i) * t * step) * step;
    }
    return sum;
  }

  SeparableForm form_;
  PrimalActiveSet model_;
  Persistence persistence_;
  double damping_ = 0;
  bool is_first_ = true;
  Outcome outcome_ = Outcome::solved;
  Patience patience_{6};
  Vector gradient_;  // f where the line begins.
  Vector midpoint_;
  Vector midway_;  // f there.
};

}  // namespace

StepperPtr make_pivoting(const Engine& engine, Persistence persistence) {
  const SeparableForm form = separable_form(*engine.problem().term);
  const Index most_free = form.cost != nullptr ? engine.jacobian().most_free_for_pivoting() : 0;
  if (most_free == 0) return nullptr;
  Index loose = 0;
  for (Index i = 0; i < engine.size(); ++i)
    loose += on_knot(nearest_point(form.cost->graph(i), engine.x()[i]).piece) ? 0 : 1;
  if (persistence == Persistence::while_cheaper && loose > std::min(most_free, engine.size() / 2))
    return nullptr;
  return std::make_unique<Pivoting>(form, persistence);
}

}  // namespace semistar::detail
