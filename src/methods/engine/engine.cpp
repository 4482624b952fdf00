#include "methods/engine/engine.hpp"

#include <utility>

#include "core/require.hpp"
#include "maps/affine_map.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {

Engine::Engine(int threads) : term_context_(threads), map_context_(term_context_.sibling()) {}

void Engine::start(const Problem& problem, const Options& options) {
  if (problem.map != problem_.map) map_context_ = term_context_.sibling();
  problem_ = problem;
  resize_large(point_.x, problem.term->size());
  metric_.start(*problem.term, options.paper);
  approximation_.merit = infinity;
  has_bounds_ = map_is_at_x_ = is_linearized_ = has_constant_jacobian_ = false;
}

bool Engine::evaluate() {
  is_linearized_ = false;
  map_is_at_x_ = evaluate_at(point_.x, point_.value);
  return map_is_at_x_;
}

void Engine::adopt(const Vector& x, const Vector& value) {
  copy(context(), x, point_.x);
  copy(context(), value, point_.value);
  approximation_.merit = infinity;
  map_is_at_x_ = is_linearized_ = false;
}

bool Engine::evaluate_at(const Vector& point, Vector& result) {
  heed_limits();
  const PhaseTimer timer(seconds_.function);
  map_is_at_x_ = false;
  resize_large(result, point.size());
  if (!all_finite(context(), point) || !problem_.map->evaluate(point, result, map_context_)) return false;
  require_size("f(x)", result.size(), point.size());
  return all_finite(context(), result);
}

bool Engine::linearize(Slopes slopes) {
  if (!map_is_at_x_ && !evaluate()) return false;
  const PhaseTimer timer(seconds_.jacobian);
  is_linearized_ = has_constant_jacobian_;
  if (has_constant_jacobian_) return true;
  if (const auto* affine = dynamic_cast<const ConstantSlopeMap*>(problem_.map.get())) {
    is_linearized_ = has_constant_jacobian_ = linear_.load(affine->matrix(), size(), context());
    return has_constant_jacobian_;
  }
  if (slopes == Slopes::exact) {
    problem_.map->jacobian(x(), value(), linear_.jacobian(), map_context_);
  } else {
    problem_.map->jacobian_after_step(x(), value(), linear_.jacobian(), map_context_);
  }
  map_is_at_x_ = false;  // Finite differences, for one, have moved it.
  is_linearized_ = linear_.load(size(), context());
  return is_linearized_;
}

bool Engine::linearize_at_d(const Residual& residual) {
  const PhaseTimer timer(seconds_.jacobian);
  is_linearized_ = false;
  problem_.map->jacobian(d(), *residual.value, linear_.jacobian(), map_context_);
  return linear_.load(size(), context());
}

void Engine::choose_metric() {
  const PhaseTimer timer(seconds_.jacobian);
  change_metric().follow_rows(jacobian(), context());
}

void Engine::choose_units() {
  const PhaseTimer timer(seconds_.jacobian);
  change_metric().follow_units(jacobian(), x(), value(), context());
}

bool Engine::approximate(const Vector& gradient) {
  approximation_.merit = prox_step_from(x(), gradient);
  return merit() < infinity;
}

bool Engine::approximate_afresh(const Vector* metric_of_approximation) {
  if (!linearize()) return false;
  const double merit_so_far = merit();
  choose_metric();
  if (metric_of_approximation == nullptr || *metric_of_approximation != metric()) return approximate();
  approximation_.merit = merit_so_far;
  return merit() < infinity;
}

bool Engine::approximate_in_place(const Vector& subgradient) {
  if (!approximate(-subgradient)) return false;
  approximation_.merit = length_of((value() + subgradient).cwiseQuotient(metric()));
  return merit() < infinity;
}

double Engine::prox_step_from(const Vector& center, const Vector& gradient) {
  heed_limits();
  const PhaseTimer timer(seconds_.prox);
  approximation_.merit = infinity;
  try {
    approximation_.prox.compute(*problem_.term, {center, gradient, metric()}, term_context_);
  } catch (const ProxBreakdown&) {
    approximation_.prox.subgradient.setConstant(infinity);  // Nothing may be certified with it.
    return infinity;
  }
  const double length = length_of(d() - center);
  return std::isfinite(length) ? length : infinity;
}

double Engine::paper_residual() const {
  return metric_.is_scalar() ? merit() * std::sqrt(metric()[0] + 1 / metric()[0]) : merit();
}

Residual Engine::residual() {
  Residual found{infinity, borrow(), borrow()};
  if (!evaluate_at(d(), *found.value)) return found;
  for_ranges(context(), size(), [&](Range r) { r(*found.v) = r(*found.value) + r(prox().subgradient); });
  if (!all_finite(context(), *found.v)) return found;
  const PhaseTimer timer(seconds_.function);
  double norm = norm_at_d(found, *found.v);
  if (prox().subspace.has_derived_subgradient()) {
    // A step that is lost in the rounding of x would otherwise pass for none.
    norm += norm_at_d(found, 0x1p-52 * metric().cwiseProduct(x().cwiseAbs().cwiseMax(d().cwiseAbs())));
  }
  if (!std::isnan(norm)) found.norm = norm;
  return found;
}

double Engine::norm_at_d(const Residual& residual, const Vector& v) {
  return problem_.map->residual_norm(d(), *residual.value, v, map_context_);
}

Vector Engine::take_multipliers() {
  approximation_.merit = infinity;
  return std::exchange(approximation_.prox.multipliers, {});
}

void Engine::restore(Snapshot snapshot) {
  point_ = std::move(snapshot.point);
  approximation_ = std::move(snapshot.approximation);
  map_is_at_x_ = is_linearized_ = false;
}

const Bounds& Engine::bounds() {
  if (!std::exchange(has_bounds_, true)) bounds_.find(*problem_.term);
  return bounds_;
}

Loan Engine::borrow_copy(const Vector& original) {
  Loan loan = borrow();
  copy(context(), original, *loan);
  return loan;
}

Vector Engine::terms_of_problem(const Vector& start) {
  if (const auto* affine = dynamic_cast<const ConstantSlopeMap*>(problem_.map.get()))
    return affine->offset().cwiseAbs();
  Vector terms = bounds().clamp(start);
  Vector value_there;
  if (!evaluate_at(terms, value_there)) return Vector::Zero(size());
  Linearization there;
  problem_.map->jacobian(terms, value_there, there.jacobian(), map_context_);
  if (!there.load(size(), context())) return value_there.cwiseAbs();
  there->sum_term_sizes(terms, Side::plain);
  return terms + value_there.cwiseAbs();
}

}  // namespace semistar::detail
