#pragma once

#include <span>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// Where the entries of a triangular factor lie. Neighbouring columns with the same rows, or nearly so,
/// form a *supernode*, whose entries are one dense panel. Rows and columns are numbered as they are
/// eliminated.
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

  /// An entry above the matrix's diagonal, and where it lies in the panels once transposed.
  struct Placement {
    int entry;
    Index place;
  };

  /// Most columns of a network's factor have a few entries, and looking up where their products go would cost
  /// more than the arithmetic. So those places are listed in `thin_places`, and such nodes are in no
  /// `Update`.
  [[nodiscard]] bool is_thin(const Node& node) const { return node.width == 1 && node.height <= thin_height; }

  /// For a padded matrix. The order may change, but not the fill that it gives.
  void analyze(const SparseMatrix& matrix, std::span<const int> wanted_order);

  std::vector<int> order;  ///< The matrix's index of each column.
  std::vector<Node> nodes;
  std::vector<int> rows;
  std::vector<Update> updates;
  std::vector<Placement> placements;
  std::vector<int> diagonal_entries;  ///< The matrix's entry for each column.
  Index panel_size = 0;               ///< Of all together.
  int thin_height = 0;
  /// For each thin node and each pair j ≤ i of its rows below the diagonal, where entry (i, j) lies.
  std::vector<int> thin_places;

 private:
  void list_thin_places();
};

/// The operations of a symmetric factorisation of a padded matrix in this order.
double factor_flops(const SparseMatrix& matrix, std::span<const int> order);

}  // namespace semistar::detail
