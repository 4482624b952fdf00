#pragma once

#include "core/require.hpp"
#include "semistar/terms.hpp"

namespace semistar::detail {

/// A term built on the Euclidean norm: its prox has a closed form only in a scalar metric.
class RoundTerm : public Term {
 public:
  explicit RoundTerm(Index size) : size_(size) {
    require(size >= 1, "size is {}, but must be at least 1", size);
  }

  [[nodiscard]] Index size() const final { return size_; }

  void fit_metric(VectorRef& metric) const final { metric.setConstant(metric.maxCoeff()); }

 protected:
  /// A point that has left the apex by less than this, relatively, gets the apex's subspace: its own
  /// curvature would drown the rest of the Newton system.
  static constexpr double barely = 1e-10;

  /// Stores `input.target()` as the point, and returns the metric's one value.
  static double start_at_target(const ProxInput& input, ProxOutput& output) {
    output.point = input.x - input.gradient / input.metric[0];
    return input.metric[0];
  }

  void fix_all(const ProxOutput& output) const {
    for (Index i = 0; i < size_; ++i) output.fix(i);
  }

 private:
  Index size_;
};

}  // namespace semistar::detail
