#include "methods/engine/engine.hpp"

#include <utility>

#include "core/require.hpp"
#include "linear/units.hpp"
#include "maps/affine_map.hpp"
#include "platform/memory.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {

Engine::Engine(int threads) : term_context_(threads), map_context_(term_context_.sibling()) {}

void Engine::start(const Problem& problem, const Options& options) {
  if (problem.map != problem_.map) map_context_ = term_context_.sibling();
  problem_ = problem;
  scalar_metric_ = options.paper;
  balance_.reset();
  has_bounds_ = false;
  is_linearized_ = false;
  has_constant_jacobian_ = false;
  seconds = {};
}

bool Engine::evaluate() {
  const bool inside = evaluate_at(x, value);
  map_is_at_x_ = inside;
  is_linearized_ = false;
  return inside;
}

bool Engine::evaluate_at(const Vector& point, Vector& result) {
  heed_limits();
  const PhaseTimer timer(seconds.function);
  map_is_at_x_ = false;
  resize_large(result, point.size());
  if (!all_finite(context(), point) || !problem_.map->evaluate(point, result, map_context_)) return false;
  require_size("f(x)", result.size(), point.size());
  return all_finite(context(), result);
}

bool Engine::linearize(Slopes slopes) {
  if (!map_is_at_x_ && !evaluate()) return false;
  const PhaseTimer timer(seconds.jacobian);
  is_linearized_ = has_constant_jacobian_;
  if (has_constant_jacobian_) return true;
  if (const auto* affine = dynamic_cast<const ConstantSlopeMap*>(problem_.map.get())) {
    is_linearized_ = has_constant_jacobian_ = linear.load(affine->matrix(), size(), context());
    return has_constant_jacobian_;
  }
  if (slopes == Slopes::exact) {
    problem_.map->jacobian(x, value, linear.jacobian(), map_context_);
  } else {
    problem_.map->jacobian_after_step(x, value, linear.jacobian(), map_context_);
  }
  map_is_at_x_ = false;  // Finite differences, for one, have moved it.
  is_linearized_ = linear.load(size(), context());
  return is_linearized_;
}

bool Engine::linearize_at_d() {
  const PhaseTimer timer(seconds.jacobian);
  is_linearized_ = false;
  problem_.map->jacobian(d(), value_at_d, linear.jacobian(), map_context_);
  return linear.load(size(), context());
}

void Engine::choose_metric() {
  const PhaseTimer timer(seconds.jacobian);
  unit.resize(0);
  if (scalar_metric_) {
    metric.setConstant(size(), linear->one_norm() / std::sqrt(static_cast<double>(size())));
  } else {
    linear->row_sizes(metric);
  }
  // A row that is zero says nothing about its scale, so it takes the others' mean.
  if (max_of_ranges(context(), size(), [this](Range r) { return -r(metric).minCoeff(); }) > -1e-200) {
    const auto usable = metric.array() > 1e-200;
    const auto count = static_cast<double>(usable.count());
    const double typical = count > 0 ? std::exp(usable.select(metric.array().log(), 0.0).sum() / count) : 1;
    metric = usable.select(metric, typical);
  }
  fit_metric();
}

void Engine::choose_units() {
  choose_metric();
  if (scalar_metric_) {
    unit = metric.cwiseSqrt().cwiseInverse();
    return;
  }
  const PhaseTimer timer(seconds.jacobian);
  find_units(*linear, x, value, metric, unit);
  fit_metric();
}

bool Engine::balance_constraints() {
  if (balance_ || scalar_metric_) return false;
  balance_ = balance_of(*problem_.term);
  return balance_.has_value();
}

void Engine::fit_metric() {
  if (balance_) balance_->fit(metric);
  VectorRef view = metric;
  problem_.term->fit_metric(view);
}

bool Engine::approximate(const Vector& gradient) {
  heed_limits();
  const PhaseTimer timer(seconds.prox);
  merit = infinity;
  try {
    prox.compute(*problem_.term, {x, gradient, metric}, term_context_);
  } catch (const ProxBreakdown&) {
    prox.subgradient.setConstant(infinity);  // Nothing may be certified with it.
    return false;
  }
  if (const double length = length_of(d() - x); std::isfinite(length)) merit = length;
  return merit < infinity;
}

bool Engine::approximate_afresh() {
  if (!linearize()) return false;
  choose_metric();
  return approximate();
}

// With w = Δx − u: (J + shift + H)·w − (Γ − J − shift)·u ⊥ W.
bool Engine::newton_direction(const Shift& shift) {
  heed_limits();
  const PhaseTimer timer(seconds.linear);
  if (!linear->factor(shift, prox.subspace)) return false;
  resize_large(work, size());
  for_ranges(context(), size(), [this](Range r) { r(work) = r(prox.point) - r(x); });
  linear->multiply(work, offset, Side::plain);
  for_ranges(context(), size(), [&](Range r) {
    for (Index i = r.begin; i < r.end; ++i) offset[i] = (metric[i] - shift[i]) * work[i] - offset[i];
  });
  return linear->solve(offset, Side::plain, forcing);
}

void Engine::begin_line() {
  resize_large(base, size());
  for_ranges(context(), size(), [this](Range r) {
    r(base) = r(x);
    r(offset) += r(prox.point);
  });
}

void Engine::begin_line(const Vector& end) {
  copy(context(), x, base);
  copy(context(), end, offset);
}

void Engine::move_along(double length) {
  // From the far end, so that a full step lands exactly on the kinks.
  for_ranges(context(), size(), [&](Range r) { r(x) = r(offset) + (1 - length) * (r(base) - r(offset)); });
  map_is_at_x_ = false;
}

double Engine::certify() {
  if (!evaluate_at(d(), value_at_d)) return infinity;
  resize_large(work, size());
  for_ranges(context(), size(), [this](Range r) { r(work) = r(value_at_d) + r(prox.subgradient); });
  if (!all_finite(context(), work)) return infinity;
  const PhaseTimer timer(seconds.function);
  double norm = residual_norm(work);
  if (prox.subspace.has_derived_subgradient()) {
    // A step that is lost in the rounding of x would otherwise pass for none.
    const Vector rounding = 0x1p-52 * metric.cwiseProduct(x.cwiseAbs().cwiseMax(d().cwiseAbs()));
    norm += residual_norm(rounding);
  }
  return std::isnan(norm) ? infinity : norm;
}

double Engine::residual_norm(const Vector& v) {
  return problem_.map->residual_norm(d(), value_at_d, v, map_context_);
}

Vector Engine::terms_of_problem(const Vector& start) {
  if (const auto* affine = dynamic_cast<const ConstantSlopeMap*>(problem_.map.get()))
    return affine->offset().cwiseAbs();
  Vector terms = start.cwiseMax(lower()).cwiseMin(upper());
  Vector value_there;
  if (!evaluate_at(terms, value_there)) return Vector::Zero(size());
  Linearization there;
  problem_.map->jacobian(terms, value_there, there.jacobian(), map_context_);
  if (!there.load(size(), context())) return value_there.cwiseAbs();
  there->sum_term_sizes(terms, Side::plain);
  return terms + value_there.cwiseAbs();
}

double Engine::paper_residual() const {
  return scalar_metric_ ? merit * std::sqrt(metric[0] + 1 / metric[0]) : merit;
}

void Engine::find_bounds() {
  if (std::exchange(has_bounds_, true)) return;
  lower_.setConstant(size(), -infinity);
  upper_.setConstant(size(), infinity);
  VectorRef lower = lower_;
  VectorRef upper = upper_;
  is_box_ = problem_.term->bounds(lower, upper);
}

void Engine::clamp_to_bounds() {
  x = x.cwiseMax(lower()).cwiseMin(upper());
  map_is_at_x_ = false;
}

bool Engine::evaluate_within_bounds() {
  if (problem_.map->extends_beyond_bounds()) return evaluate();
  if (!x.allFinite()) return false;
  clamp_to_bounds();
  if (evaluate()) return true;
  const auto landed =
      (x.array() == lower_.array() || x.array() == upper_.array()) && x.array() != base.array();
  if (!landed.any()) return false;
  x = landed.select(x + 0.1 * (base - x), x);
  return evaluate();
}

bool Engine::term_is_box() {
  find_bounds();
  return is_box_;
}

const Vector& Engine::lower() {
  find_bounds();
  return lower_;
}

const Vector& Engine::upper() {
  find_bounds();
  return upper_;
}

}  // namespace semistar::detail
