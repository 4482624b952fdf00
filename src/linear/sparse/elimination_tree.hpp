#pragma once

#include <span>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// A column's parent is the first row below its diagonal in the factor of a padded matrix. Columns are
/// numbered as they are eliminated. Any order that keeps children before parents gives the same fill.
class EliminationTree {
 public:
  /// Each subtree gets a range of numbers that ends with its root.
  EliminationTree(const SparseMatrix& matrix, std::span<const int> wanted_order);

  /// `columns` has the present numbers in their new order.
  void reorder(std::span<const int> columns);

  [[nodiscard]] int size() const { return size_; }

  /// Calls `body(neighbour, entry)` for the entries in a column of the matrix.
  template <class Body>
  void for_neighbours(int k, const Body& body) const {
    const int* row = matrix_.innerIndexPtr();
    for (int e = matrix_.outerIndexPtr()[order[k]], end = matrix_.outerIndexPtr()[order[k] + 1]; e < end; ++e)
      body(rank_[row[e]], e);
  }

  /// The operations of a symmetric factorisation.
  [[nodiscard]] double flops() const;

  std::vector<int> order;    ///< The matrix's index of each column.
  std::vector<int> parent;   ///< A root's is `size()`.
  std::vector<int> subtree;  ///< Its columns.
  std::vector<int> count;    ///< The entries in a column of the factor, with its diagonal.
  std::vector<int> given;    ///< Those of them that the matrix has, without the diagonal.

 private:
  void find_ranks();
  void find_parents();
  void put_subtrees_together();
  void count_columns();

  const SparseMatrix& matrix_;
  int size_;
  std::vector<int> rank_;
};

}  // namespace semistar::detail
