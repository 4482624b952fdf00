#include "ampl/matching.hpp"

#include <algorithm>
#include <tuple>

namespace semistar::ampl {

std::vector<int> match_rows(const Eigen::SparseMatrix<double, Eigen::RowMajor>& weights) {
  using Entries = Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator;
  std::vector<int> column_of(weights.rows(), -1);
  std::vector<int> row_of(weights.cols(), -1);
  std::vector<std::tuple<double, int, int>> edges;
  for (int row = 0; row < weights.rows(); ++row) {
    for (Entries entry(weights, row); entry; ++entry) edges.emplace_back(-entry.value(), row, entry.index());
  }
  std::sort(edges.begin(), edges.end());
  for (const auto& [weight, row, column] : edges) {
    if (column_of[row] >= 0 || row_of[column] >= 0) continue;
    column_of[row] = column;
    row_of[column] = row;
  }

  // A breadth-first search for a path that frees a column for each row left over.
  std::vector<int> reached_from(weights.cols());
  std::vector<int> seen_by(weights.cols(), -1);
  std::vector<int> queue;
  for (int root = 0; root < weights.rows(); ++root) {
    if (column_of[root] >= 0) continue;
    int found = -1;
    queue.assign(1, root);
    for (std::size_t next = 0; next < queue.size() && found < 0; ++next) {
      for (Entries entry(weights, queue[next]); entry && found < 0; ++entry) {
        const int column = entry.index();
        if (seen_by[column] == root) continue;
        seen_by[column] = root;
        reached_from[column] = queue[next];
        if (row_of[column] < 0) found = column;
        if (row_of[column] >= 0) queue.push_back(row_of[column]);
      }
    }
    while (found >= 0) {
      const int row = row_of[found] = reached_from[found];
      std::swap(found, column_of[row]);
    }
  }
  return column_of;
}

}  // namespace semistar::ampl
