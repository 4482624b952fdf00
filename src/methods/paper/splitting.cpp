#include "methods/paper/splitting.hpp"

#include "platform/stopwatch.hpp"

namespace semistar::detail {

double scalar_metric(Engine& engine) {
  const double metric = engine.linear->one_norm() / std::sqrt(static_cast<double>(engine.size()));
  return metric > 0 ? metric : 1;
}

bool Splitting::step(Engine& engine, bool prepared) {
  if (metric_ == 0) {
    metric_ = scalar_metric(engine);
    least_metric_ = 1e-8 * metric_;
    prepared = false;
  }
  const double first_metric = metric_;
  for (int attempt = 0; attempt < 200; ++attempt) {
    bool defined = prepared && engine.value_at_d.allFinite();
    if (!prepared) {
      engine.metric.setConstant(engine.size(), metric_);
      defined = engine.approximate() && engine.evaluate_at(engine.d(), engine.value_at_d);
    }
    prepared = false;
    if (defined && accepts_metric(engine)) {
      const bool moved = method_ == Method::forward_backward   ? forward_backward(engine)
                         : method_ == Method::douglas_rachford ? douglas_rachford(engine)
                                                               : project(engine, first_metric);
      if (moved) {
        engine.metric.setConstant(metric_);
        return true;
      }
    }
    metric_ *= 2;  // ξ₁
  }
  return false;
}

bool Splitting::accepts_metric(Engine& engine) const {
  const auto u = engine.d() - engine.x;
  const auto change = engine.value_at_d - engine.value;
  if (method_ == Method::forward_backward) {
    // The step is below twice f's modulus of cocoercivity along u; where f has none, it is short.
    return change.squaredNorm() <= 1.9 * metric_ * change.dot(u) || change.norm() <= 0.1 * metric_ * u.norm();
  }
  if (method_ == Method::douglas_rachford) return true;  // It converges for any step size.
  const auto v = change - metric_ * u;
  return u.isZero(0) || -v.dot(u) > 0.1 * v.norm() * u.norm();  // α₁
}

bool Splitting::forward_backward(Engine& engine) {
  const double slope = (engine.value_at_d - engine.value).norm() / (engine.d() - engine.x).norm();
  if (slope < 0.9 * metric_) metric_ = std::max(least_metric_, metric_ / 1.2);
  engine.x = engine.d();
  engine.value = engine.value_at_d;
  return true;
}

// Algorithm 4, with the sign of step 5 corrected: project x on {z : ⟨v, z − d⟩ = 0}.
bool Splitting::project(Engine& engine, double first_metric) {
  const auto u = engine.d() - engine.x;
  engine.work = engine.value_at_d - engine.value - metric_ * u;
  const Vector& v = engine.work;
  const double overlap = -v.dot(u);
  const bool well_aligned = overlap > 0.9 * v.norm() * u.norm();  // α₂
  target_ = engine.x;
  if (overlap > 0) target_ -= (overlap / v.squaredNorm()) * v;
  if (!engine.evaluate_at(target_, engine.work)) return false;
  engine.x.swap(target_);
  engine.value.swap(engine.work);
  if (metric_ == first_metric && well_aligned) metric_ = std::max(least_metric_, metric_ / 2);  // ξ₂
  return true;
}

// x ← (I + f/μ)⁻¹(d + f(x)/μ). At ever rarer steps μ moves to f's slope along the step, the size at
// which the method is fastest; a step size that settles keeps the convergence.
bool Splitting::douglas_rachford(Engine& engine) {
  target_ = metric_ * engine.d() + engine.value;
  const Vector from = engine.x;
  const Vector from_value = engine.value;
  if (!resolve(engine)) {
    engine.x = from;
    engine.value = from_value;
    return false;
  }
  ++steps_;
  const double slope = (engine.value - from_value).norm() / (engine.x - from).norm();
  if ((steps_ & (steps_ - 1)) == 0 && slope > 0 && slope < infinity) {
    metric_ = std::max(least_metric_, std::clamp(slope, metric_ / 10, metric_ * 10));
  }
  return true;
}

// Solves μx + f(x) = target by a damped Newton method, in the Jacobian's own structure.
bool Splitting::resolve(Engine& engine) {
  everything_.reset(engine.size(), engine.context());
  const auto error = [&] { return (target_ - metric_ * engine.x - engine.value).norm(); };
  const double goal = std::max(1e-6 * error(), 4e-16 * (target_.norm() + engine.value.norm()));
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double before = error();
    if (before <= goal) return true;
    if (!engine.linearize()) return false;
    {
      const PhaseTimer timer(engine.seconds.linear);
      engine.offset = target_ - metric_ * engine.x - engine.value;
      if (!engine.linear->factor({1, &engine.metric}, everything_) ||
          !engine.linear->solve(engine.offset, Side::plain, 1e-7)) {
        return false;
      }
    }
    engine.base = engine.x;
    engine.offset += engine.x;
    const auto better = [&](double length) {
      return engine.evaluate() && error() <= (1 - 0.1 * length) * before;
    };
    if (backtrack(engine, 1, 1e-6, better) == 0) {
      engine.x = engine.base;
      return engine.evaluate() && before <= 1e3 * goal;  // Rounding in f is the floor.
    }
  }
  return false;
}

}  // namespace semistar::detail
