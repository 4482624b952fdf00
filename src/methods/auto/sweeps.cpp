#include "methods/auto/sweeps.hpp"

#include "core/random.hpp"

namespace semistar::detail {

void Sweeps::estimate_stiffness(Engine& engine) {
  point_ = Random(1).vector(engine.size());
  for (int pass = 0; pass < 8; ++pass) {
    engine.linear->multiply(point_, product_, Side::plain);
    product_.array() /= engine.metric.array();
    const double length = engine.length_of(product_);
    stiffness_ = std::max(1e-3, 1.15 * length / engine.length_of(point_));
    point_ = product_ / std::max(length, 1e-300);
  }
}

// FISTA, restarted whenever the momentum points uphill.
bool Sweeps::run(Engine& engine) {
  const int count = static_cast<int>(std::min(2 * engine.linear->products_per_factor(), 500.0));
  if (count < 10) return false;
  if (stiffness_ == 0) estimate_stiffness(engine);
  engine.metric *= stiffness_;
  engine.linear->multiply(engine.x, product_, Side::plain);
  offset_ = engine.value - product_;
  point_ = engine.x;
  point_gradient_ = gradient_ = engine.value;
  double age = 0;
  for (int sweep = 0; sweep < count && engine.approximate(gradient_); ++sweep) {
    engine.linear->multiply(engine.d(), product_, Side::plain);
    double curvature = 0;
    double uphill = 0;
    const double momentum = age / (age + 3);
    for (Index i = 0; i < engine.size(); ++i) {
      const double next = engine.d()[i];
      const double next_gradient = product_[i] + offset_[i];
      const double step = next - engine.x[i];
      curvature += step * (next_gradient - gradient_[i]);
      uphill -= step * engine.metric[i] * (next - point_[i]);
      engine.x[i] = next + momentum * (next - point_[i]);
      gradient_[i] = next_gradient + momentum * (next_gradient - point_gradient_[i]);
      point_[i] = next;
      point_gradient_[i] = next_gradient;
    }
    if (engine.merit <= 1e-14 * engine.length_of(point_) || curvature < -0.01 * engine.merit * engine.merit)
      break;
    age = uphill > 0 ? 0 : age + 1;
    if (curvature > 1.1 * engine.merit * engine.merit) {
      engine.metric *= 1.5;
      stiffness_ *= 1.5;
      age = 0;
    }
  }
  engine.x = point_;
  return true;
}

}  // namespace semistar::detail
