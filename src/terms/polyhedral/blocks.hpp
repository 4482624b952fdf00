#pragma once

#include <vector>

#include "terms/polyhedral/constrained.hpp"

namespace semistar::detail {

/// The rows at positions [first_row, end_row) of `Blocks`, which together cover coordinates [begin, end).
struct Block {
  int first_row = 0;
  int end_row = 0;
  int begin = 0;
  int end = 0;
  bool is_dense = true;  ///< Its rows are stored one after the other, and each has all of its coordinates.
  bool is_chain = true;  ///< Its rows are such as `Chain` takes.
};

/// How compressed constraints fall into ranges of coordinates that no row links.
class Blocks {
 public:
  /// Where a share of the work begins.
  struct PartStart {
    Index block;
    Index coordinate;
  };

  /// The constraints must outlive it.
  explicit Blocks(const LinearConstraints& compressed);

  [[nodiscard]] Index row_count() const { return constraints.rows.rows(); }
  [[nodiscard]] int first_column(int r) const { return column[start[r]]; }
  [[nodiscard]] int end_column(int r) const { return column[start[r + 1] - 1] + 1; }

  [[nodiscard]] int row_at(Index position) const {
    return order_.empty() ? static_cast<int>(position) : order_[position];
  }

  const LinearConstraints& constraints;
  const int* start;  ///< Of each row's entries in the next two.
  const int* column;
  const double* value;
  std::vector<int> empty_rows;
  std::vector<Block> blocks;
  std::vector<PartStart> parts;  ///< And their end.
  Entanglement entanglement;

 private:
  void order_rows();
  void find_blocks();
  void share_out_blocks();

  std::vector<int> order_;  // Rows by their first column; empty if they come that way.
};

}  // namespace semistar::detail
