#include "core/require.hpp"
#include "semistar/terms.hpp"

namespace semistar {
namespace {

class Simplex final : public Term {
 public:
  Simplex(Index size, double total) : size_(size), total_(total) {}

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] double value(const ConstVectorRef& /*x*/) const override { return 0; }

  bool bounds(VectorRef& lower, VectorRef& upper) const override {
    lower.setZero();
    upper.setConstant(total_);
    return false;
  }

  // dᵢ = max(0, pullᵢ − level)/Γᵢ. The level that fits a superset of the support is too low, so
  // dropping what it excludes ends at the true one (Michelot's method).
  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    auto& [pull, support] = context.workspace<std::pair<Vector, Vector>>();
    pull = input.metric.cwiseProduct(input.x) - input.gradient;
    const double top = pull.maxCoeff();
    pull.array() -= top;  // Keeps the total exact however large the pulls are.
    support.setOnes(size_);
    double level = 0;
    for (double before = 0; before != support.sum();) {
      before = support.sum();
      const auto softness = support.cwiseQuotient(input.metric);
      level = (softness.dot(pull) - total_) / softness.sum();
      support = (pull.array() > level || pull.array() == 0).select(support, 0.0);
    }
    output.point = support.cwiseProduct((pull.array() - level).max(0.0).matrix().cwiseQuotient(input.metric));
    output.point *= total_ / output.point.sum();
    output.subgradient.setConstant(top + level);
    for (Index i = 0; i < size_; ++i) {
      if (support[i] != 0) continue;
      output.subgradient[i] = std::min(top + level, input.metric[i] * input.x[i] - input.gradient[i]);
      output.fix(i);
    }
    output.add_normal(support);
  }

 private:
  Index size_;
  double total_;
};

}  // namespace

TermPtr simplex(Index size, double total) {
  detail::require(size >= 1, "size is {}, but must be at least 1", size);
  detail::require_weight("total", total);
  if (total == 0) return box(size, 0, 0);
  return std::make_shared<Simplex>(size, total);
}

}  // namespace semistar
