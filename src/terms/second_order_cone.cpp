#include "terms/round_term.hpp"

namespace semistar {
namespace {

class SecondOrderCone final : public detail::RoundTerm {
 public:
  SecondOrderCone(Index size, double aperture) : RoundTerm(size), aperture_(aperture) {
    detail::require_weight("aperture", aperture);
  }

  [[nodiscard]] double value(const ConstVectorRef& /*x*/) const override { return 0; }

  bool bounds(VectorRef& lower, VectorRef& /*upper*/) const override {
    lower[0] = 0;
    return false;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    const double metric = start_at_target(input, output);
    const double height = output.point[0];
    const double radius = output.point.tail(size() - 1).norm();
    if (aperture_ * radius <= -height) {
      output.subgradient = metric * input.x - input.gradient;
      output.point.setZero();
      return fix_all(output);
    }
    if (radius <= aperture_ * height && aperture_ > 0) {
      output.subgradient.setZero();
      return;
    }
    // On the mantle d = level·(1, a·e) and d* = μ·(−a, e), with H = μ(I − eeᵀ)/(a·level) across the axis.
    const double level = (aperture_ * radius + height) / (1 + aperture_ * aperture_);
    const double multiplier = metric * (radius - aperture_ * height) / (1 + aperture_ * aperture_);
    const double width = aperture_ * level;
    auto& direction = context.workspace<Vector>();
    direction = output.point / (radius > 0 ? radius : 1);
    output.point = width * direction;
    output.point[0] = level;
    direction[0] = -aperture_;
    output.subgradient = multiplier * direction;
    if (width <= barely * radius) {  // Only a thin cone still leaves the axis free.
      for (Index i = level > barely * radius ? 1 : 0; i < size(); ++i) output.fix(i);
      return;
    }
    output.add_normal(direction);
    direction[0] = 0;
    for (Index i = 1; i < size(); ++i) output.add_curvature(i, multiplier / width);
    output.add_curvature(direction, -multiplier / width);
  }

 private:
  double aperture_;
};

}  // namespace

TermPtr second_order_cone(Index size) { return second_order_cone(size, 1); }

TermPtr second_order_cone(Index size, double aperture) {
  return std::make_shared<SecondOrderCone>(size, aperture);
}

}  // namespace semistar
