#include "market/model/topology.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

/// Breadth-first searches on the lines that have been added.
class LineGraph {
 public:
  LineGraph(const std::vector<Line>& lines, std::size_t nodes)
      : lines_(lines), lines_at_(nodes), came_by_(nodes, unseen) {}

  void add(int line) {
    for (const int end : {lines_[line].from, lines_[line].to}) lines_at_[end].push_back(line);
  }

  [[nodiscard]] const std::vector<int>& lines_at(int node) const { return lines_at_[node]; }
  [[nodiscard]] int other_end(int line, int node) const { return lines_[line].from + lines_[line].to - node; }

  /// The nodes that can be reached, nearest first. It stops at the goal.
  const std::vector<int>& search(int start, int goal = -1) {
    for (const int node : reached_) came_by_[node] = unseen;
    reached_ = {start};
    came_by_[start] = -1;
    for (std::size_t next = 0; next < reached_.size(); ++next) {
      const int node = reached_[next];
      for (const int line : lines_at_[node]) {
        const int other = other_end(line, node);
        if (came_by_[other] != unseen) continue;
        came_by_[other] = line;
        reached_.push_back(other);
        if (other == goal) return reached_;
      }
    }
    return reached_;
  }

  /// In the latest search.
  [[nodiscard]] int came_by(int node) const { return came_by_[node]; }

 private:
  static constexpr int unseen = -2;
  const std::vector<Line>& lines_;
  std::vector<std::vector<int>> lines_at_;
  std::vector<int> came_by_;
  std::vector<int> reached_;
};

/// The line, and the shortest way back from its end.
std::vector<Topology::Leg> close_loop(const std::vector<Line>& lines, int closing, LineGraph& earlier) {
  std::vector<Topology::Leg> loop{{closing, 1}};
  earlier.search(lines[closing].from, lines[closing].to);
  for (int node = lines[closing].to; node != lines[closing].from;) {
    const int line = earlier.came_by(node);
    loop.push_back({line, lines[line].from == node ? 1.0 : -1.0});
    node = earlier.other_end(line, node);
  }
  double largest = 0;
  for (const Topology::Leg& leg : loop) largest = std::max(largest, std::abs(*lines[leg.line].reactance));
  for (Topology::Leg& leg : loop) leg.weight /= largest > 0 ? largest : 1;
  return loop;
}

// The lines are taken outward from a node. Each that joins two known nodes closes a loop that is independent
// of the earlier ones, and short, as it may use them all.
std::vector<std::vector<Topology::Leg>> find_loops(const std::vector<Line>& lines, std::size_t nodes) {
  LineGraph all(lines, nodes);
  LineGraph earlier(lines, nodes);
  for (int line = 0; line < std::ssize(lines); ++line) {
    if (lines[line].reactance) all.add(line);
  }
  std::vector<std::vector<Topology::Leg>> loops;
  std::vector<bool> is_known(nodes);
  for (int root = 0; root < std::ssize(is_known); ++root) {
    if (is_known[root]) continue;
    for (const int node : all.search(root)) {
      heed_limits();
      is_known[node] = true;
      if (node != root) earlier.add(all.came_by(node));
      for (const int line : all.lines_at(node)) {
        if (line == all.came_by(node) || !is_known[all.other_end(line, node)]) continue;
        loops.push_back(close_loop(lines, line, earlier));
        const auto has_angle = [&](const Topology::Leg& leg) {
          const Line& own = lines[leg.line];
          return own.reactance != 0 || !own.phase_shift.is(0) || !own.shift_range.is(0);
        };
        if (std::none_of(loops.back().begin(), loops.back().end(), has_angle)) loops.pop_back();
        earlier.add(line);
      }
    }
  }
  return loops;
}

}  // namespace

Topology::Topology(const Fixtures& fixtures, const std::vector<std::string>& node_names)
    : island_of(node_names.size(), -1), loops(find_loops(fixtures.lines, node_names.size())) {
  LineGraph graph(fixtures.lines, node_names.size());
  for (int line = 0; line < std::ssize(fixtures.lines); ++line) {
    if (fixtures.lines[line].may_carry() || fixtures.lines[line].may_carry_back()) graph.add(line);
  }
  std::map<std::pair<std::string, int>, int> zone_named;
  for (int node = 0; node < std::ssize(node_names); ++node) {
    if (island_of[node] < 0) {
      for (const int other : islands.emplace_back(graph.search(node)))
        island_of[other] = static_cast<int>(islands.size()) - 1;
    }
    const std::string& name = fixtures.nodes[node].zone;
    const auto [found, is_new] =
        zone_named.try_emplace({name, name.empty() ? island_of[node] : -1}, static_cast<int>(zones.size()));
    if (is_new) zones.emplace_back();
    zone_of.push_back(found->second);
    zones[found->second].push_back(node);
  }
  for (const std::vector<int>& nodes : zones) {
    const std::string& name = fixtures.nodes[nodes[0]].zone;
    zone_names.push_back(!name.empty()       ? name
                         : nodes.size() == 1 ? node_names[nodes[0]]
                         : nodes.size() == node_names.size()
                             ? "all nodes"
                             : fmt::format("{} and {} more", node_names[nodes[0]], nodes.size() - 1));
  }
}

}  // namespace semistar::detail
