#pragma once

#include <memory>
#include <span>

#include "linear/newton_system.hpp"

namespace semistar::detail {

/// Sparse direct solvers: SuiteSparse's where the build found it, else Eigen's. Both keep their
/// symbolic analysis while the pattern stays the same.
class SparseFactor {
 public:
  SparseFactor();
  SparseFactor(const SparseFactor&) = delete;
  SparseFactor& operator=(const SparseFactor&) = delete;
  ~SparseFactor();

  /// A fill-reducing order for the rows of a symmetric matrix, and the flops of its Cholesky factor.
  struct Ordering {
    std::vector<int> order;
    double flops = 0;
  };
  Ordering order(const SparseMatrix& symmetric);

  /// Cholesky, with the rows eliminated in `order`. The matrix must be positive definite.
  LinearOutcome cholesky(const SparseMatrix& matrix, std::span<const int> order, bool same_pattern);

  /// The matrix must last until the last `solve`.
  LinearOutcome lu(const SparseMatrix& matrix, bool same_pattern);

  /// With the latest factors.
  void solve(Vector& v, Side side);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace semistar::detail
