#pragma once

#include <vector>

#include "semistar/context.hpp"

namespace semistar::detail {

/// A copy of a sparse matrix for many products. Rows of equal length are summed side by side, which takes
/// half the time where they are short. Each row is summed from left to right, as by `multiply_plain`.
class RowSlices {
 public:
  /// For a compressed matrix.
  explicit RowSlices(const SparseMatrix& matrix);

  void multiply(const Vector& v, Vector& product, Context& context) const;

 private:
  /// Rows of one length whose entries alternate. If there are too few of them, each has a slice of its own.
  struct Slice {
    int first;  ///< In `rows_`.
    int begin;  ///< Of its entries.
  };

  template <int Rows>
  void multiply_slice(Slice slice, int end, const double* v, double* product) const;

  std::vector<int> rows_;
  std::vector<Slice> slices_;  // And one for the end.
  Eigen::VectorXi columns_;
  Vector values_;
};

}  // namespace semistar::detail
