#pragma once

#include <memory>

#include "linear/newton_system.hpp"

// For a matrix whose own diagonal makes poor pivots.
namespace semistar::detail {

class FallbackFactor {
 public:
  virtual ~FallbackFactor() = default;

  /// For a compressed matrix without stored zeros.
  virtual LinearOutcome factor(const SparseMatrix& matrix) = 0;
  virtual void solve(const Vector& rhs, Vector& solution, Side side) = 0;
};

/// Moves heavy entries to the diagonal, and takes static pivots there.
std::unique_ptr<FallbackFactor> make_matched_factor(const Context& context);

/// Chooses each pivot as it goes. That is sure, but several times slower.
std::unique_ptr<FallbackFactor> make_pivoting_factor();

}  // namespace semistar::detail
