#pragma once

#include <cmath>
#include <vector>

#include "terms/graph.hpp"

namespace semistar::detail {

/// Farkas's lemma: rows, added with weights, give cᵀx ≤ limit. If cᵀx is above that for all x within the
/// bounds, the rows are in conflict. Each test is relative to its own terms, and so holds in any units.
class FarkasSum {
 public:
  explicit FarkasSum(Index size) : coefficient_(size), coefficient_terms_(size) {}

  /// A positive weight takes the row's upper end.
  void add_limit(double weight, double lower, double upper) {
    const long double limit = static_cast<long double>(weight) * (weight > 0 ? upper : lower);
    margin_ -= limit;
    margin_terms_ += std::abs(limit);
  }

  void add_entry(double weight, Index column, double entry) {
    coefficient_[column] += static_cast<long double>(weight) * entry;
    coefficient_terms_[column] += std::abs(weight * entry);
  }

  /// The bound of a coordinate that the proof needs: −1 its lower, 1 its upper, 0 none.
  [[nodiscard]] int bound_used(Index j) const {
    return std::abs(coefficient_[j]) <= cancelled * coefficient_terms_[j] ? 0 : coefficient_[j] > 0 ? -1 : 1;
  }

  [[nodiscard]] bool contradicts(std::span<const Graph> graphs) const {
    long double margin = margin_;
    long double terms = margin_terms_;
    for (Index j = 0; j < std::ssize(coefficient_); ++j) {
      if (bound_used(j) == 0) continue;
      const double bound = bound_used(j) < 0 ? lower_bound_of(graphs[j]) : upper_bound_of(graphs[j]);
      margin += coefficient_[j] * bound;
      terms += coefficient_terms_[j] * std::abs(bound);
    }
    return margin > least_margin * terms;
  }

 private:
  // Shares of the terms that were summed.
  static constexpr double cancelled = 1e-14;     // A smaller coefficient of the combined row is rounding.
  static constexpr double least_margin = 1e-13;  // A smaller contradiction is.

  std::vector<long double> coefficient_;
  std::vector<long double> coefficient_terms_;
  long double margin_ = 0;
  long double margin_terms_ = 0;
};

}  // namespace semistar::detail
