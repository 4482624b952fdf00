#include "terms/round_term.hpp"

namespace semistar {
namespace {

class SecondOrderCone final : public detail::RoundTerm {
 public:
  using RoundTerm::RoundTerm;

  [[nodiscard]] double value(const ConstVectorRef& /*x*/) const override { return 0; }

  bool bounds(VectorRef& lower, VectorRef& /*upper*/) const override {
    lower[0] = 0;
    return false;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    const double metric = start_at_target(input, output);
    const double height = output.point[0];
    const double radius = output.point.tail(size() - 1).norm();
    if (radius <= -height) {
      output.subgradient = metric * input.x - input.gradient;
      output.point.setZero();
      return fix_all(output);
    }
    if (radius <= height) {
      output.subgradient.setZero();
      return;
    }
    // On the mantle d = level·(1, e) and d* = μ·(−1, e), with H = μ(I − eeᵀ)/level across the axis.
    const double level = (radius + height) / 2;
    const double multiplier = metric * (radius - height) / 2;
    auto& direction = context.workspace<Vector>();
    direction = output.point / radius;
    direction[0] = 1;
    output.point = level * direction;
    direction[0] = -1;
    output.subgradient = multiplier * direction;
    if (level < barely * radius) return fix_all(output);
    output.add_normal(direction);
    direction[0] = 0;
    for (Index i = 1; i < size(); ++i) output.add_curvature(i, multiplier / level);
    output.add_curvature(direction, -multiplier / level);
  }
};

}  // namespace

TermPtr second_order_cone(Index size) { return std::make_shared<SecondOrderCone>(size); }

}  // namespace semistar
