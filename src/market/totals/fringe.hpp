#pragma once

#include <optional>
#include <vector>

#include "market/model/firms.hpp"

namespace semistar::detail {

/// A market in which the price takers of each commodity are one supplier, with their joint merit order.
/// Only those take part whose marginal cost rises in steps, whose output cannot be negative, and who are
/// in no limit. Each of them errs in its optimality condition just as the joint supplier does, so a
/// certificate for the merged market is one for the original.
class Fringe {
 public:
  /// Nothing if merging would save less than a quarter of the unknowns, or would lose a step to
  /// rounding. The market must outlive the result.
  static std::optional<Fringe> of(const Market& market);

  /// It has the same limits. The joint suppliers come last, as a firm without a name.
  [[nodiscard]] const Market& merged() const { return merged_; }

  [[nodiscard]] Vector merge(const Vector& quantities) const;

  /// Steps of equal cost run at an equal share of their capacity.
  void split(const Vector& merged, Vector& quantities) const;

 private:
  explicit Fringe(const Market& market) : market_(&market) {}

  bool choose_members();
  bool add_joint_suppliers();
  void renumber_limits();
  [[nodiscard]] Plants plants_at(Index i) const {
    return {market_->plants.data() + first_plant_[i], market_->plants.data() + first_plant_[i + 1]};
  }

  const Market* market_;
  Market merged_;
  std::vector<int> place_;        // Where each entry of `supply` goes in the merged market.
  std::vector<int> first_plant_;  // By entry of `supply`, and one more.
  int kept_ = 0;
};

}  // namespace semistar::detail
