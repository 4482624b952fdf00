#pragma once

#include <vector>

#include "core/subspace.hpp"
#include "semistar/terms.hpp"

namespace semistar::detail {

class SeparableTerm : public FlatTerm {
 public:
  explicit SeparableTerm(PiecewiseLinear cost) : cost_(std::move(cost)) {}

  [[nodiscard]] Index size() const override { return cost_.size(); }
  [[nodiscard]] double value(const ConstVectorRef& x) const override;
  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override;
  bool bounds(VectorRef& lower, VectorRef& upper) const override;

 protected:
  /// The prox of coordinates [begin, end), without constraints.
  void separable_prox(Index begin, Index end, const ProxInput& input, ProxOutput& output,
                      std::vector<int>& pieces) const;

  [[nodiscard]] const PiecewiseLinear& cost() const { return cost_; }

 private:
  PiecewiseLinear cost_;
};

}  // namespace semistar::detail
