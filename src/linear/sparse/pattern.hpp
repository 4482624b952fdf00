#pragma once

#include <functional>
#include <vector>

#include "semistar/types.hpp"

// The sparse factorisations work on *padded* matrices: compressed, with a symmetric pattern and a stored
// diagonal.
namespace semistar::detail {

/// Sets the number of stored entries, which may be large.
void resize_entries(SparseMatrix& matrix, Index count);

/// `result` gets a compressed matrix with stored zeros added, and `places` the new place of each old entry.
void pad(const SparseMatrix& matrix, SparseMatrix& result, std::vector<int>& places);

/// For each entry (i, j) of a padded matrix, the place of (j, i).
std::vector<int> mirror_places(const SparseMatrix& matrix);

bool same_pattern(const SparseMatrix& a, const SparseMatrix& b);

/// An order of elimination that keeps the factors of a padded matrix sparse. Dense rows come last.
std::vector<int> minimum_degree_order(const SparseMatrix& matrix);

/// product = matrix·v, for a compressed matrix, with `change` applied to each entry.
template <class Change = std::identity>
void multiply_plain(const SparseMatrix& matrix, const Vector& v, Vector& product, const Change& change = {}) {
  const int* start = matrix.outerIndexPtr();
  const int* row = matrix.innerIndexPtr();
  const double* value = matrix.valuePtr();
  product.setZero(matrix.rows());
  double* sums = product.data();
  for (Index j = 0; j < matrix.cols(); ++j) {
    const double factor = v[j];
    for (int e = start[j], end = start[j + 1]; e < end; ++e) sums[row[e]] += change(value[e]) * factor;
  }
}

/// product = matrixᵀ·v, for a compressed matrix.
void multiply_transposed(const SparseMatrix& matrix, const Vector& v, Vector& product);

/// Its entries [begin, end) alone.
void multiply_columns(const SparseMatrix& matrix, Index begin, Index end, const Vector& v, Vector& product);

/// Calls `body(row, column, place)` for each stored entry of a compressed matrix.
template <class Body>
void for_places(const SparseMatrix& matrix, const Body& body) {
  const int* start = matrix.outerIndexPtr();
  const int* row = matrix.innerIndexPtr();
  for (int j = 0; j < matrix.cols(); ++j) {
    for (int e = start[j]; e < start[j + 1]; ++e) body(row[e], j, e);
  }
}

}  // namespace semistar::detail
