#pragma once

#include "semistar/types.hpp"

namespace semistar::detail {

/// A padded matrix whose entries are at most about 1, but for its diagonal. That stands apart, since it is
/// often all that changes from one system to the next.
struct ScaledMatrix {
  SparseMatrix off_diagonal;  ///< With stored zeros on its diagonal.
  Index edition = 0;          ///< It rises whenever those entries change.
  Vector diagonal;
  Vector signs;  ///< That each pivot should have.
  bool is_symmetric = false;

  /// Takes a padded matrix over, and leaves another in its place.
  void take(SparseMatrix& whole) {
    off_diagonal.swap(whole);
    diagonal = off_diagonal.diagonal();
    off_diagonal.diagonal().setZero();
    ++edition;
  }

  /// Without stored zeros.
  [[nodiscard]] SparseMatrix whole() const {
    SparseMatrix sum = off_diagonal;
    sum.diagonal() = diagonal;
    sum.prune(0.0);
    return sum;
  }
};

}  // namespace semistar::detail
