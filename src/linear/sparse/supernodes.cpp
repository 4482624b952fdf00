#include "linear/sparse/supernodes.hpp"

#include <utility>

#include "linear/factors/tiles.hpp"
#include "linear/sparse/schedule.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {
namespace {

// A column joins the node before it at the price of stored zeros only if it is so long that dense
// arithmetic pays for them.
constexpr int long_column = 16;
constexpr double most_zeros = 0.15;  // Of a node's entries.

/// A parent has all the rows of its child. So has a sibling that has all of the parent's, as dense
/// constraints do.
bool covers_column_before(const EliminationTree& tree, int j) {
  const int parent = tree.parent[j - 1];
  return parent == j ||
         (parent == tree.parent[j] && parent < tree.size() && tree.count[j] == tree.count[parent] + 1);
}

void group_columns(const EliminationTree& tree, int first, int end, std::vector<Supernodes::Node>& nodes) {
  Index entries = 0;  // Of the latest node, without its stored zeros.
  for (int j = first; j < end; ++j) {
    const int count = tree.count[j];
    if (j > first && covers_column_before(tree, j) && nodes.back().width < TiledFactor::most_depth) {
      Supernodes::Node& node = nodes.back();
      const Index stored = Index{node.width + 1} * (node.width + 2 * count) / 2;
      const auto zeros = static_cast<double>(stored - entries - count);
      if (node.height == node.width + count ||
          (count >= long_column && zeros <= most_zeros * static_cast<double>(stored))) {
        node.height = node.width++ + count;
        entries += count;
        continue;
      }
    }
    nodes.push_back({j, 1, count, 0, 0, 0});
    entries = count;
  }
}

int pairs_below(int height) { return height * (height - 1) / 2; }

/// Forms the runs and nodes, and gives each its room in the lists.
void lay_out_parts(const EliminationTree& tree, std::span<const ScheduledPart> parts, Supernodes& layout) {
  layout.marks.assign(1, {});
  layout.runs.clear();
  layout.nodes.clear();
  Supernodes::Mark mark;
  int thin_rows = 0;
  int places = 0;
  Index rows = 0;
  for (const auto& [first, end_of_thin, end] : parts) {
    for (int k = first; k < end_of_thin; ++k) {
      const int height = tree.count[k];
      if (k == first || height != layout.runs.back().height)
        layout.runs.push_back({k, 0, height, static_cast<int>(mark.panel), thin_rows, places});
      ++layout.runs.back().count;
      mark.panel += height;
      thin_rows += height - 1;
      places += pairs_below(height);
    }
    group_columns(tree, end_of_thin, end, layout.nodes);
    for (; mark.node < std::ssize(layout.nodes); ++mark.node) {
      Supernodes::Node& node = layout.nodes[mark.node];
      node.rows = std::exchange(rows, rows + node.height);
      node.panel = std::exchange(mark.panel, mark.panel + Index{node.height} * node.width);
    }
    for (; mark.column < end; ++mark.column) mark.placement += tree.given[mark.column];
    mark.run = static_cast<int>(layout.runs.size());
    layout.marks.push_back(mark);
  }
  resize_large(layout.thin_rows, thin_rows);
  resize_large(layout.thin_places, places);
  layout.rows.resize(rows);
  resize_large(layout.placed_entries, mark.placement);
  resize_large(layout.placements, mark.placement);
  layout.updates.clear();
}

/// Fills the lists row by row. Row k of the factor has the columns on the paths from the matrix's entries up
/// to k.
class RowLister {
 public:
  RowLister(const EliminationTree& tree, Supernodes& layout)
      : tree_(tree),
        layout_(layout),
        columns_(tree.size()),
        places_(tree.size()),
        nodes_(layout.nodes.size()) {
    for (int k = 0, next = 0; k < tree.size(); next += tree.given[k++])
      columns_[k] = {.parent = tree.parent[k], .placement = next};
    for (const ThinRun& run : layout.runs) {
      for (int c = 0; c < run.count; ++c) {
        Column& column = columns_[run.first + c];
        column.rows = run.rows + c * (run.height - 1);
        column.places = run.places + c * pairs_below(run.height);
        places_[run.first + c] = run.panel + c * run.height;
      }
    }
    for (int s = 0; s < std::ssize(layout.nodes); ++s) {
      const Supernodes::Node& node = layout.nodes[s];
      for (int c = 0; c < node.width; ++c) {
        columns_[node.first + c].node = s;
        places_[node.first + c] = node.panel + Index{c} * node.height + c;
      }
    }
  }

  void list(int k) {
    reached_.clear();
    const int own = columns_[k].node;
    columns_[k].latest_row = k;
    if (own >= 0) add_own_row(own, k);
    tree_.for_neighbours(k, [&](int j, int entry) {
      if (j >= k) return;
      int on_path = j;
      while (columns_[on_path].latest_row != k && columns_[on_path].node < 0)
        on_path = add_to_thin(on_path, k);
      while (columns_[on_path].latest_row != k) on_path = add_to_node(columns_[on_path].node, own, k);
      const int next = columns_[j].placement++;
      layout_.placed_entries[next] = entry;
      layout_.placements[next] = places_[j];
    });
    for (const int j : reached_) {
      Column& column = columns_[j];
      const int* rows = &layout_.thin_rows[column.rows];
      int* places = &layout_.thin_places[column.places];
      const int count = column.filled;
      for (int i = 0; i < count; ++i) places[i] = static_cast<int>(places_[rows[i]]);
      column.places += count;
    }
    if (own >= 0) layout_.nodes[own].updates = static_cast<int>(layout_.updates.size());
  }

 private:
  struct Column {
    int parent;
    int placement;  // The next.
    int latest_row = -1;
    int node = -1;  // If it is thin, it has none, but the rest.
    int rows = 0;
    int filled = 0;
    int places = 0;  // The next.
  };

  struct Filling {
    int filled = 0;
    int latest_target = -1;
    int latest_update = -1;
  };

  // These two return the next column on the path.
  int add_to_thin(int j, int k) {
    Column& column = columns_[j];
    layout_.thin_rows[column.rows + column.filled++] = column.latest_row = k;
    ++places_[j];
    reached_.push_back(j);
    return column.parent;
  }

  int add_to_node(int s, int target, int k) {
    Filling& state = nodes_[s];
    if (std::exchange(state.latest_target, target) != target) {
      state.latest_update = static_cast<int>(layout_.updates.size());
      layout_.updates.push_back({s, state.filled, 0});
    }
    const Supernodes::Node& node = layout_.nodes[s];
    extend(s, node.first + node.width, k);
    layout_.updates[state.latest_update].end = state.filled;
    return columns_[node.first + node.width - 1].parent;
  }

  void add_own_row(int s, int k) { extend(s, k, k); }

  void extend(int s, int end_of_columns, int k) {
    const Supernodes::Node& node = layout_.nodes[s];
    layout_.rows[node.rows + nodes_[s].filled++] = k;
    for (int j = node.first; j < end_of_columns; ++j) {
      columns_[j].latest_row = k;
      ++places_[j];
    }
  }

  const EliminationTree& tree_;
  Supernodes& layout_;
  std::vector<Column> columns_;
  std::vector<Index> places_;  // Of each column's latest entry.
  std::vector<Filling> nodes_;
  std::vector<int> reached_;  // The thin columns of the present row.
};

/// Hands out spills for the numbers in [first, end), which are the top's.
class Spiller {
 public:
  Spiller(Index first, Index end, std::vector<int>& spills)
      : first_(first), end_(end), latest_(end - first, -1), spills_(spills) {
    spills.clear();
  }

  void redirect(int* number, const int* end) {
    for (const Index first = first_; number != end; ++number) {
      if (*number < first) continue;
      int& spill = latest_[*number - first];
      if (spill < first_of_part_) {
        spill = static_cast<int>(spills_.size());
        spills_.push_back(*number);
      }
      *number = static_cast<int>(end_ + spill);
    }
  }

  int end_part() { return first_of_part_ = static_cast<int>(spills_.size()); }

 private:
  Index first_;
  Index end_;
  std::vector<int> latest_;
  std::vector<int>& spills_;
  int first_of_part_ = 0;
};

void add_spills(Supernodes& layout) {
  layout.rows_with_spills = layout.rows;
  const int top = layout.top();
  const Supernodes::Mark& end = layout.marks.back();
  Spiller entries(layout.marks[top].run > 0 ? layout.marks[top].panel : end.panel, end.panel,
                  layout.entry_spills);
  Spiller rows(top > 0 ? layout.marks[top].column : end.column, end.column, layout.row_spills);
  for (int part = 0; part < top; ++part) {
    for (const ThinRun& run : layout.runs_of(part)) {
      int* places = layout.thin_places.data() + run.places;
      entries.redirect(places, places + Index{run.count} * pairs_below(run.height));
      int* own = layout.thin_rows.data() + run.rows;
      rows.redirect(own, own + Index{run.count} * (run.height - 1));
    }
    for (int s = layout.marks[part].node; s < layout.marks[part + 1].node; ++s) {
      int* own = &layout.rows_with_spills[layout.nodes[s].rows];
      rows.redirect(own, own + layout.nodes[s].height);
    }
    layout.marks[part + 1].entry_spill = layout.marks.back().entry_spill = entries.end_part();
    layout.marks[part + 1].row_spill = layout.marks.back().row_spill = rows.end_part();
  }
}

}  // namespace

void Supernodes::analyze(const SparseMatrix& matrix, std::span<const int> wanted_order) {
  EliminationTree tree(matrix, wanted_order);
  flops = tree.flops();
  lay_out_parts(tree, schedule(tree), *this);
  RowLister lister(tree, *this);
  for (int k = 0; k < tree.size(); ++k) lister.list(k);
  add_spills(*this);
  order = std::move(tree.order);
}

}  // namespace semistar::detail
