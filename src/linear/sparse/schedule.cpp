#include "linear/sparse/schedule.hpp"

#include <algorithm>
#include <numeric>

#include "linear/sparse/thin_columns.hpp"

namespace semistar::detail {
namespace {

constexpr int columns_in_a_part = 4096;  // If they are thin, their entries fit the second-level cache.
constexpr int least_parts = 3;           // Fewer would not pay for keeping them apart.

// Thin columns keep places as ints. For each entry of the factor, there are fewer than this many of them.
constexpr Index places_for_an_entry = most_thin_height / 2 + 3;

/// The top has the last number. Returns how many there are.
int assign_parts(const EliminationTree& tree, std::vector<int>& part) {
  part.assign(tree.size(), 0);
  if (tree.size() < least_parts * columns_in_a_part) return 1;
  const auto is_in_top = [&](int k) { return k == tree.size() || tree.subtree[k] > columns_in_a_part; };
  int count = 0;
  int room = 0;
  for (int root = 0; root < tree.size(); ++root) {
    if (is_in_top(root) || !is_in_top(tree.parent[root])) continue;
    if (tree.subtree[root] > room) {
      ++count;
      room = columns_in_a_part;
    }
    room -= tree.subtree[root];
    std::fill_n(part.begin() + root + 1 - tree.subtree[root], tree.subtree[root], count - 1);
  }
  for (int k = 0; k < tree.size(); ++k) {
    if (is_in_top(k)) part[k] = count;
  }
  return count + 1;
}

/// A thin column's level is the longest way down from it within its part. The others get the returned one,
/// which is above all those.
int assign_levels(const EliminationTree& tree, const std::vector<int>& part, std::vector<int>& level) {
  constexpr int thick = std::numeric_limits<int>::max();
  const bool has_room = std::accumulate(tree.count.begin(), tree.count.end(), Index{0}) <
                        std::numeric_limits<int>::max() / places_for_an_entry;
  level.assign(tree.size(), has_room ? 0 : thick);
  int above = 0;
  for (int k = 0; k < tree.size(); ++k) {
    if (tree.count[k] > most_thin_height) level[k] = thick;
    if (level[k] != thick) above = std::max(above, level[k] + 1);
    const int parent = tree.parent[k];
    if (parent == tree.size()) continue;
    if (level[k] == thick) {
      level[parent] = thick;
    } else if (part[parent] == part[k]) {
      level[parent] = std::max(level[parent], level[k] + 1);
    }
  }
  for (int& own : level) own = std::min(own, above);
  return above;
}

/// Stable, for keys below `keys`.
template <class Key>
void sort_by_counting(std::vector<int>& items, int keys, const Key& key) {
  if (keys == 1) return;
  std::vector<int> next(keys + 1);
  for (int item = 0; item < std::ssize(items); ++item) ++next[key(item) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<int> sorted(items.size());
  for (const int item : items) sorted[next[key(item)]++] = item;
  items.swap(sorted);
}

}  // namespace

std::vector<ScheduledPart> schedule(EliminationTree& tree) {
  std::vector<int> part;
  std::vector<int> level;
  const int part_count = assign_parts(tree, part);
  const int thick = assign_levels(tree, part, level);
  std::vector<int> columns(tree.size());
  std::iota(columns.begin(), columns.end(), 0);
  sort_by_counting(columns, most_thin_height + 1,
                   [&](int k) { return level[k] < thick ? tree.count[k] : 0; });
  sort_by_counting(columns, thick + 1, [&](int k) { return level[k]; });
  sort_by_counting(columns, part_count, [&](int k) { return part[k]; });
  tree.reorder(columns);

  std::vector<ScheduledPart> parts(part_count);
  for (int p = 0, k = 0; p < part_count; ++p) {
    parts[p].first = k;
    while (k < tree.size() && part[columns[k]] == p && level[columns[k]] < thick) ++k;
    parts[p].end_of_thin = k;
    while (k < tree.size() && part[columns[k]] == p) ++k;
    parts[p].end = k;
  }
  return parts;
}

}  // namespace semistar::detail
