#pragma once

#include <span>
#include <vector>

#include "linear/sparse/thin_columns.hpp"

namespace semistar::detail {

/// Where the entries of a triangular factor lie. Rows and columns are numbered as they are eliminated, and
/// fall into the parts of a `schedule`. Each part has runs of thin columns, and then *supernodes*:
/// neighbouring columns with the same rows, or nearly so, whose entries are one dense panel.
///
/// So that parts can work side by side, none writes into the top. Each has a *spill* in place of each entry
/// or row of the top that it changes. Spills are numbered after the true entries and rows.
struct Supernodes {
  struct Node {
    int first;  ///< Column.
    int width;
    int height;   ///< Its rows, which begin with its own columns.
    int updates;  ///< The end of its range in `updates`.
    Index rows;   ///< Where they begin in `rows`.
    Index panel;  ///< Where its entries begin.
  };

  /// An earlier node, whose rows [begin, end) are columns of the node that it updates.
  struct Update {
    int source;
    int begin;
    int end;
  };

  /// Where a part begins in each list, and so where the one before it ends.
  struct Mark {
    int column = 0;
    int run = 0;
    int node = 0;
    int placement = 0;
    int entry_spill = 0;
    int row_spill = 0;
    Index panel = 0;
  };

  /// For a padded matrix. The order may change, but not the fill that it gives.
  void analyze(const SparseMatrix& matrix, std::span<const int> wanted_order);

  [[nodiscard]] int top() const { return static_cast<int>(marks.size()) - 2; }
  [[nodiscard]] Index panel_size() const { return marks.back().panel; }

  [[nodiscard]] std::span<const ThinRun> runs_of(Index part) const {
    return std::span(runs).subspan(marks[part].run, marks[part + 1].run - marks[part].run);
  }

  std::vector<int> order;   ///< The matrix's index of each column.
  std::vector<Mark> marks;  ///< For each part, and for the end.
  double flops = 0;         ///< Of a symmetric factorisation.

  std::vector<ThinRun> runs;
  Eigen::VectorXi thin_rows;    ///< With spills.
  Eigen::VectorXi thin_places;  ///< With spills.

  std::vector<Node> nodes;
  std::vector<int> rows;
  std::vector<int> rows_with_spills;
  std::vector<Update> updates;

  Eigen::VectorXi placed_entries;    ///< Those above the matrix's diagonal, by row.
  Eigen::VectorX<Index> placements;  ///< Where each lies in the panels once transposed.
  std::vector<int> entry_spills;     ///< What each stands for.
  std::vector<int> row_spills;
};

}  // namespace semistar::detail
