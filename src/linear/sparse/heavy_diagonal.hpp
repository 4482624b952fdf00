#pragma once

#include <optional>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// An order of the rows, and factors for rows and columns, after which the diagonal's entries have size 1 and
/// no entry is larger.
struct HeavyDiagonal {
  std::vector<int> column_of;  ///< For each row.
  Vector row_factor;
  Vector column_factor;
};

/// The matching of rows to columns with the largest product of entries (Duff and Koster 2001). There is none
/// if the matrix is singular for any values of its nonzero entries.
std::optional<HeavyDiagonal> find_heavy_diagonal(const SparseMatrix& matrix);

}  // namespace semistar::detail
