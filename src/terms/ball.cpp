#include "terms/round_term.hpp"

namespace semistar {
namespace {

class Ball final : public detail::RoundTerm {
 public:
  Ball(Vector center, double radius)
      : RoundTerm(center.size()), center_(std::move(center)), radius_(radius) {}

  [[nodiscard]] double value(const ConstVectorRef& /*x*/) const override { return 0; }

  bool bounds(VectorRef& lower, VectorRef& upper) const override {
    lower = center_.array() - radius_;
    upper = center_.array() + radius_;
    return false;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    const double metric = start_at_target(input, output);
    const double distance = (output.point - center_).norm();
    if (distance <= radius_) {
      output.subgradient.setZero();
      return;
    }
    // d* = μ·(d − center), W is tangent to the sphere, and H = μI.
    const double multiplier = metric * (distance - radius_) / radius_;
    output.point = (output.point - center_) * (radius_ / distance);
    output.subgradient = multiplier * output.point;
    output.add_normal(output.point);
    output.point += center_;
    for (Index i = 0; i < size(); ++i) output.add_curvature(i, multiplier);
  }

 private:
  Vector center_;
  double radius_;
};

}  // namespace

TermPtr ball(const Vector& center, double radius) {
  detail::require_finite("center", center);
  detail::require_weight("radius", radius);
  if (radius == 0) return box(center, center);
  return std::make_shared<Ball>(center, radius);
}

}  // namespace semistar
