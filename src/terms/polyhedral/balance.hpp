#pragma once

#include <optional>
#include <vector>

#include "semistar/term.hpp"

namespace semistar::detail {

/// The metrics in which a set of constraints is well conditioned, whatever the units of its rows and
/// unknowns. They are one weight for each unknown, times any factor for each linked set of unknowns.
class Balance {
 public:
  /// From the constraints' coefficients; zeros count as absent.
  Balance(Index rows, Index columns, const std::vector<Eigen::Triplet<double>>& entries);

  [[nodiscard]] const Vector& weights() const { return weights_; }

  /// The first unknown of the linked set that this one is in.
  [[nodiscard]] int set_of(Index unknown) const { return set_of_[unknown]; }

  /// Replaces a metric by the balanced one of the same geometric mean in each linked set.
  void fit(Vector& metric) const;

 private:
  Vector weights_;
  std::vector<int> set_of_;
};

/// Of the term's constraints, if it has any.
std::optional<Balance> balance_of(const Term& term);

}  // namespace semistar::detail
