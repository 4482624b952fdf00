#include "linear/sparse/supernodes.hpp"

#include <numeric>
#include <utility>

#include "linear/factors/tiles.hpp"

namespace semistar::detail {
namespace {

// A column joins the node before it at the price of stored zeros only if it is so long that dense
// arithmetic pays for them.
constexpr int long_column = 16;
constexpr double most_zeros = 0.15;   // Of a node's entries.
constexpr int most_thin_height = 16;  // The list of places grows with its square.

/// The elimination tree: a column's parent is the first row below its diagonal in the factor.
class EliminationTree {
 public:
  EliminationTree(const SparseMatrix& matrix, std::span<const int> wanted_order)
      : matrix_(matrix),
        size_(static_cast<int>(matrix.cols())),
        order(wanted_order.begin(), wanted_order.end()) {
    invert_order();
    find_parents();
    put_children_before_parents();
    count_columns();
  }

  /// Calls `body(neighbour, entry)` for the entries in a column of the matrix.
  template <class Body>
  void for_neighbours(int k, const Body& body) const {
    const int* row = matrix_.innerIndexPtr();
    for (int e = matrix_.outerIndexPtr()[order[k]], end = matrix_.outerIndexPtr()[order[k] + 1]; e < end; ++e)
      body(rank_[row[e]], e);
  }

 private:
  void invert_order() {
    rank_.resize(size_);
    for (int k = 0; k < size_; ++k) rank_[order[k]] = k;
  }

  // Liu's algorithm. A root's parent is `size_`.
  void find_parents() {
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

  // Each subtree gets a range of numbers that ends with its root.
  void put_children_before_parents() {
    std::vector<int> subtree(size_ + 1, 1);
    for (int k = 0; k < size_; ++k) subtree[parent[k]] += subtree[k];
    std::vector<int> number(size_ + 1, size_);
    std::vector<int> free_end(size_ + 1, size_);
    for (int k = size_ - 1; k >= 0; --k) {
      free_end[k] = number[k] = free_end[parent[k]] - 1;
      free_end[parent[k]] -= subtree[k];
    }
    const std::vector<int> old_order = order;
    const std::vector<int> old_parent = parent;
    first_descendant_.resize(size_);
    for (int k = 0; k < size_; ++k) {
      order[number[k]] = old_order[k];
      parent[number[k]] = number[old_parent[k]];
      first_descendant_[number[k]] = number[k] - subtree[k] + 1;
    }
    invert_order();
  }

  // Gilbert, Ng and Peyton: a row of the factor is a subtree. It adds 1 at each of its leaves, and takes 1
  // off where two of them meet and above its root. Sums over subtrees then give each column's count.
  void count_columns() {
    count.assign(size_ + 1, 0);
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
        const int previous = std::exchange(latest_leaf[i], j);
        if (previous >= first_descendant_[j]) return;
        ++count[j];
        if (previous >= 0) --count[top_of(previous)];
      });
      --count[parent[j]];
      joined_to[j] = parent[j];
    }
    for (int j = 0; j < size_; ++j) count[parent[j]] += count[j];
    count.pop_back();
  }

  const SparseMatrix& matrix_;
  int size_;
  std::vector<int> rank_;
  std::vector<int> first_descendant_;

 public:
  std::vector<int> order;
  std::vector<int> parent;
  std::vector<int> count;  ///< Of each column of the factor, with its diagonal.
};

/// A parent has all the rows of its child. So has a sibling that has all of the parent's, as dense
/// constraints do.
bool covers_column_before(const EliminationTree& tree, int j) {
  const int parent = tree.parent[j - 1];
  return parent == j || (parent == tree.parent[j] && parent < std::ssize(tree.count) &&
                         tree.count[j] == tree.count[parent] + 1);
}

void group_columns(const EliminationTree& tree, std::vector<Supernodes::Node>& nodes) {
  nodes.clear();
  Index entries = 0;  // Of the latest node, without its stored zeros.
  for (int j = 0; j < std::ssize(tree.count); ++j) {
    const int count = tree.count[j];
    if (j > 0 && covers_column_before(tree, j) && nodes.back().width < TiledFactor::most_depth &&
        nodes.back().height > most_thin_height) {
      Supernodes::Node& node = nodes.back();
      const Index stored = Index{node.width + 1} * (node.width + 2 * count) / 2;
      const auto zeros = static_cast<double>(stored - entries - count);
      if (zeros <= (count >= long_column ? most_zeros * static_cast<double>(stored) : 0)) {
        node.height = node.width++ + count;
        entries += count;
        continue;
      }
    }
    nodes.push_back({j, 1, count, 0, 0, 0});
    entries = count;
  }
}

}  // namespace

// Row k of the factor has the nodes on the paths from the matrix's entries up to k.
void Supernodes::analyze(const SparseMatrix& matrix, std::span<const int> wanted_order) {
  EliminationTree tree(matrix, wanted_order);
  group_columns(tree, nodes);
  struct Filling {
    int parent;
    int filled;
    int latest_row = -1;
    int latest_update = -1;
  };
  std::vector<Filling> filling;
  filling.reserve(nodes.size());
  std::vector<int> node_of(matrix.cols() + 1);
  Index row_count = panel_size = 0;
  for (int s = 0; s < std::ssize(nodes); ++s) {
    Node& node = nodes[s];
    std::fill_n(node_of.begin() + node.first, node.width, s);
    node.rows = std::exchange(row_count, row_count + node.height);
    node.panel = std::exchange(panel_size, panel_size + Index{node.height} * node.width);
  }
  for (const Node& node : nodes)
    filling.push_back({node_of[tree.parent[node.first + node.width - 1]], node.width});
  rows.resize(row_count);
  updates.clear();
  placements.clear();
  placements.reserve(matrix.nonZeros() / 2);
  diagonal_entries.resize(matrix.cols());

  for (int target = 0; target < std::ssize(nodes); ++target) {
    Node& node = nodes[target];
    const auto add_row = [&](int s, int k) {
      Filling& state = filling[s];
      if (state.latest_row < node.first) {
        state.latest_update = static_cast<int>(updates.size());
        updates.push_back({s, state.filled, 0});
      }
      rows[nodes[s].rows + state.filled] = state.latest_row = k;
      updates[state.latest_update].end = ++state.filled;
    };
    for (int k = node.first; k < node.first + node.width; ++k) {
      rows[node.rows + k - node.first] = k;
      tree.for_neighbours(k, [&](int j, int entry) {
        if (j == k) diagonal_entries[k] = entry;
        if (j >= k) return;
        const int own = node_of[j];
        for (int s = own; s != target && filling[s].latest_row != k; s = filling[s].parent) add_row(s, k);
        const int row = own == target ? k - node.first : filling[own].filled - 1;
        placements.push_back(
            {entry, nodes[own].panel + Index{j - nodes[own].first} * nodes[own].height + row});
      });
    }
    node.updates = static_cast<int>(updates.size());
  }
  order = std::move(tree.order);
  thin_height = panel_size <= std::numeric_limits<int>::max() ? most_thin_height : 0;
  list_thin_places();
}

void Supernodes::list_thin_places() {
  std::vector<Index> next_place(nodes.size());
  Index count = 0;
  for (int s = 0; s < std::ssize(nodes); ++s)
    next_place[s] =
        std::exchange(count, count + (is_thin(nodes[s]) ? nodes[s].height * (nodes[s].height - 1) / 2 : 0));
  thin_places.resize(count);
  std::vector<int> position(order.size());
  int next = 0;
  int kept = 0;
  for (Node& target : nodes) {
    for (int i = 0; next < target.updates && i < target.height; ++i) position[rows[target.rows + i]] = i;
    for (; next < target.updates; ++next) {
      const Update update = updates[next];
      const Node& source = nodes[update.source];
      if (!is_thin(source)) {
        updates[kept++] = update;
        continue;
      }
      const int* own = &rows[source.rows];
      for (int j = update.begin; j < update.end; ++j) {
        const int column = static_cast<int>(target.panel) + (own[j] - target.first) * target.height;
        for (int i = j; i < source.height; ++i)
          thin_places[next_place[update.source]++] = column + position[own[i]];
      }
    }
    target.updates = kept;
  }
  updates.resize(kept);
}

double factor_flops(const SparseMatrix& matrix, std::span<const int> order) {
  const EliminationTree tree(matrix, order);
  return std::accumulate(tree.count.begin(), tree.count.end(), 0.0,
                         [](double sum, double count) { return sum + count * count; });
}

}  // namespace semistar::detail
