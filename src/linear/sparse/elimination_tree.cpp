#include "linear/sparse/elimination_tree.hpp"

#include <numeric>
#include <utility>

namespace semistar::detail {

EliminationTree::EliminationTree(const SparseMatrix& matrix, std::span<const int> wanted_order)
    : order(wanted_order.begin(), wanted_order.end()),
      matrix_(matrix),
      size_(static_cast<int>(matrix.cols())) {
  find_ranks();
  find_parents();
  put_subtrees_together();
  count_columns();
}

void EliminationTree::reorder(std::span<const int> columns) {
  std::vector<int> spare(size_ + 1, size_);
  for (int k = 0; k < size_; ++k) spare[columns[k]] = k;
  for (int& column : parent) column = spare[column];
  for (std::vector<int>* list : {&order, &parent, &subtree, &count, &given}) {
    if (list->empty()) continue;
    spare.resize(size_);
    for (int k = 0; k < size_; ++k) spare[k] = (*list)[columns[k]];
    list->swap(spare);
  }
  find_ranks();
}

double EliminationTree::flops() const {
  return std::accumulate(count.begin(), count.end(), 0.0, [](double sum, double c) { return sum + c * c; });
}

void EliminationTree::find_ranks() {
  rank_.resize(size_);
  for (int k = 0; k < size_; ++k) rank_[order[k]] = k;
}

// Liu's algorithm.
void EliminationTree::find_parents() {
  parent.assign(size_, size_);
  std::vector<int> shortcut(size_, size_);
  for (int k = 0; k < size_; ++k) {
    for_neighbours(k, [&](int j, int /*entry*/) {
      while (j < k) {
        const int next = std::exchange(shortcut[j], k);
        if (next == size_) parent[j] = k;
        j = next;
      }
    });
  }
}

void EliminationTree::put_subtrees_together() {
  subtree.assign(size_ + 1, 1);
  for (int k = 0; k < size_; ++k) subtree[parent[k]] += subtree[k];
  subtree.pop_back();
  std::vector<int> columns(size_);
  std::vector<int> free_end(size_ + 1, size_);
  bool is_moved = false;
  for (int k = size_ - 1; k >= 0; --k) {
    free_end[k] = free_end[parent[k]] - 1;
    free_end[parent[k]] -= subtree[k];
    columns[free_end[k]] = k;
    is_moved = is_moved || free_end[k] != k;
  }
  if (is_moved) reorder(columns);
}

// Gilbert, Ng and Peyton: a row of the factor is a subtree. It adds 1 at each of its leaves, and takes 1
// off where two of them meet and above its root. Sums over subtrees then give each column's count.
void EliminationTree::count_columns() {
  count.assign(size_ + 1, 0);
  given.assign(size_, -1);
  std::vector<int> latest_leaf(size_, -1);
  std::vector<int> joined_to(size_ + 1);
  std::iota(joined_to.begin(), joined_to.end(), 0);
  const auto top_of = [&](int k) {
    while (joined_to[k] != k) k = joined_to[k] = joined_to[joined_to[k]];
    return k;
  };
  for (int j = 0; j < size_; ++j) {
    for_neighbours(j, [&](int i, int /*entry*/) {
      if (i < j) return;
      ++given[j];
      const int previous = std::exchange(latest_leaf[i], j);
      if (previous > j - subtree[j]) return;
      ++count[j];
      if (previous >= 0) --count[top_of(previous)];
    });
    --count[parent[j]];
    joined_to[j] = parent[j];
  }
  for (int j = 0; j < size_; ++j) count[parent[j]] += count[j];
  count.pop_back();
}

}  // namespace semistar::detail
