#include "terms/round_term.hpp"

namespace semistar {
namespace {

// Example 3.7 of the paper.
class EuclideanNorm final : public detail::RoundTerm {
 public:
  EuclideanNorm(Index size, double weight) : RoundTerm(size), weight_(weight) {}

  [[nodiscard]] double value(const ConstVectorRef& x) const override { return weight_ * x.norm(); }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    const double metric = input.metric[0];
    output.subgradient = metric * input.x - input.gradient;
    const double pull = output.subgradient.norm();
    if (pull <= weight_) {
      output.point.setZero();
      return fix_all(output);
    }
    const double length = (pull - weight_) / metric;
    output.point = output.subgradient * (length / pull);
    output.subgradient *= weight_ / pull;
    if (pull - weight_ < barely * weight_) return fix_all(output);
    // H = weight·(I − ddᵀ/‖d‖²)/‖d‖.
    for (Index i = 0; i < size(); ++i) output.add_curvature(i, weight_ / length);
    output.add_curvature(output.subgradient, -1 / (weight_ * length));
  }

 private:
  double weight_;
};

}  // namespace

TermPtr euclidean_norm(Index size, double weight) {
  detail::require_weight("weight", weight);
  if (weight == 0 || size == 1) return l1(size, weight);
  return std::make_shared<EuclideanNorm>(size, weight);
}

TermPtr group_norm(const std::vector<Index>& sizes, const Vector& weight) {
  detail::require_size("weight", weight.size(), std::ssize(sizes));
  std::vector<TermPtr> groups;
  groups.reserve(sizes.size());
  for (Index k = 0; k < weight.size(); ++k) groups.push_back(euclidean_norm(sizes[k], weight[k]));
  return block_sum(std::move(groups));
}

}  // namespace semistar
