#pragma once

#include <span>
#include <vector>

#include "linear/outcome.hpp"
#include "semistar/types.hpp"

namespace semistar::detail {

enum class Side;

/// LU factors of square matrices that the caller stores, column by column. Unlike Eigen's, it
/// allocates nothing when sizes change, and its inner loop is chosen for the processor.
struct DenseLu {
  double* entries;
  int* pivots;
  Index size;

  /// The matrix must be scaled so that its entries are about 1.
  LinearOutcome factor() const;
  void solve(double* v, Side side) const;

 private:
  [[nodiscard]] double* column(Index j) const { return entries + j * size; }
  /// Rows from `reach` on are zero in all columns that have been factored.
  [[nodiscard]] bool factor_columns(Index begin, Index end, Index& reach) const;
  [[nodiscard]] bool factor_halves(Index begin, Index end, Index& reach) const;
  void swap_rows(Index first_pivot, Index end_pivot, Index begin, Index end) const;
  void solve_lower(Index first_row, Index end_row, Index begin, Index end) const;
};

}  // namespace semistar::detail
