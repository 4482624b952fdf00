#include "core/require.hpp"
#include "terms/separable.hpp"

namespace semistar {
namespace {

class ElasticNet final : public Term, public detail::MaybeSeparable {
 public:
  ElasticNet(Vector l1_weight, Vector l2_weight)
      : l1_(std::move(l1_weight)),
        l2_(std::move(l2_weight)),
        kinks_(detail::absolute_values(l1_, Vector::Zero(l1_.size()))) {}

  [[nodiscard]] Index size() const override { return l1_.size(); }

  [[nodiscard]] double value(const ConstVectorRef& x) const override {
    return l1_.dot(x.cwiseAbs()) + l2_.dot(x.cwiseAbs2()) / 2;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    for (Index i = 0; i < size(); ++i) {
      const double pull = input.metric[i] * input.x[i] - input.gradient[i];
      const double slope = std::clamp(pull, -l1_[i], l1_[i]);
      output.point[i] = (pull - slope) / (input.metric[i] + l2_[i]);
      output.subgradient[i] = slope + l2_[i] * output.point[i];
      if (pull == slope && l1_[i] > 0) output.fix(i);
      output.add_curvature(i, l2_[i]);
    }
  }

  [[nodiscard]] detail::SeparableForm form() const override { return {&kinks_, &l2_}; }

 private:
  Vector l1_;
  Vector l2_;
  PiecewiseLinear kinks_;
};

}  // namespace

TermPtr elastic_net(const Vector& l1_weight, const Vector& l2_weight) {
  detail::require_size("l2_weight", l2_weight.size(), l1_weight.size());
  for (const double weight : l1_weight) detail::require_weight("l1_weight", weight);
  for (const double weight : l2_weight) detail::require_weight("l2_weight", weight);
  return std::make_shared<ElasticNet>(l1_weight, l2_weight);
}

}  // namespace semistar
