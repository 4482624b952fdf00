#include "methods/auto/sweeps.hpp"

#include "core/random.hpp"
#include "methods/auto/tuning.hpp"

namespace semistar::detail {

void Sweeps::estimate_stiffness(Engine& engine) {
  point_ = Random(1).vector(engine.size());
  for (int pass = 0; pass < power_iterations; ++pass) {
    engine.jacobian().multiply(point_, product_, Side::plain);
    product_.array() /= engine.metric().array();
    const double length = engine.length_of(product_);
    stiffness_ = std::max(least_stiffness, stiffness_margin * length / engine.length_of(point_));
    point_ = product_ / std::max(length, 1e-300);
  }
}

// FISTA, restarted whenever the momentum points uphill.
bool Sweeps::run(Engine& engine) {
  const int count = static_cast<int>(
      std::min(factorisations_for_sweeps * engine.jacobian().products_per_factor(), most_sweeps));
  if (count < fewest_sweeps) return false;
  if (const SparseMatrix* matrix = engine.jacobian().sparse_matrix();
      matrix != nullptr && engine.bounds().is_the_term) {
    on_box_.run(engine, *matrix, count, point_);
    return true;
  }
  if (stiffness_ == 0) estimate_stiffness(engine);
  engine.change_metric().scale(stiffness_);
  engine.jacobian().multiply(engine.x(), product_, Side::plain);
  offset_ = engine.value() - product_;
  point_ = center_ = engine.x();
  point_gradient_ = center_gradient_ = engine.value();
  double age = 0;
  for (int sweep = 0; sweep < count; ++sweep) {
    heed_limits();
    if (engine.prox_step_from(center_, center_gradient_) == infinity) break;
    const Bend bend = advance(engine, age / (age + 3));
    if (!(bend.step_square > 1e-28 * bend.point_square) || bend.curvature < not_convex * bend.step_square)
      break;
    age = bend.uphill > 0 ? 0 : age + 1;
    if (bend.curvature > too_stiff * bend.step_square) {
      engine.change_metric().scale(stiffness_rise);
      stiffness_ *= stiffness_rise;
      age = 0;
    }
  }
  return true;
}

Sweeps::Bend Sweeps::advance(Engine& engine, double momentum) {
  const Vector& metric = engine.metric();
  engine.jacobian().multiply(engine.d(), product_, Side::plain);
  Bend bend;
  for (Index i = 0; i < engine.size(); ++i) {
    const double next = engine.d()[i];
    const double next_gradient = product_[i] + offset_[i];
    const double step = next - center_[i];
    const double move = next - point_[i];
    bend.curvature += step * (next_gradient - center_gradient_[i]);
    bend.uphill -= step * metric[i] * move;
    bend.step_square += step * metric[i] * step;
    bend.point_square += next * metric[i] * next;
    center_[i] = next + momentum * move;
    center_gradient_[i] = next_gradient + momentum * (next_gradient - point_gradient_[i]);
    point_[i] = next;
    point_gradient_[i] = next_gradient;
  }
  return bend;
}

}  // namespace semistar::detail
