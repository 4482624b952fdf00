#include "market/sparse/held_shares.hpp"

#include "terms/graph.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

constexpr double most_change_of_slope = 3;  // In one round. Other periods' shares move a price too.
constexpr double least_excess = 1e-13;

}  // namespace

Problem HeldShares::problem(Vector& point) const {
  std::vector<bool> is_held(point.size());
  for (std::size_t k = 0; k < states_.size(); ++k) {
    point[game_.shares[k].unknown] = states_[k].share;
    is_held[game_.shares[k].unknown] = true;
    for (const Game::Capped& node : game_.shares[k].nodes) {
      point[node.relief] = 0;
      is_held[node.relief] = true;
    }
  }
  std::vector<Graph> graphs;
  list_graphs(*game_.conditions.problem().term, &graphs);
  PiecewiseLinear held;
  for (Index i = 0; i < point.size(); ++i)
    is_held[i] ? held.add(point[i], point[i]) : held.add_graph(graphs[i]);
  return {game_.conditions.problem().map, piecewise_linear(std::move(held))};
}

double HeldShares::learn(Vector& point) {
  double error = 0;
  for (std::size_t k = 0; k < states_.size(); ++k) {
    auto& [share, slope, last_share, last_excess] = states_[k];
    const std::vector<Game::Capped>& nodes = game_.shares[k].nodes;
    const auto excess_at = [&](const Game::Capped& node) {
      return point[node.price] - node.cap / game_.conditions.yardstick().price + point[node.unserved];
    };
    const Game::Capped& highest =
        *std::max_element(nodes.begin(), nodes.end(),
                          [&](const auto& a, const auto& b) { return excess_at(a) < excess_at(b); });
    const double excess = excess_at(highest);
    for (const Game::Capped& node : nodes) point[node.relief] = point[node.unserved] > 0 ? 1 : 0;
    point[highest.relief] = 1 - share;
    if (share != last_share) {
      const double secant = (excess - last_excess) / (share - last_share);
      slope = slope > 0 ? std::clamp(secant, slope / most_change_of_slope, slope * most_change_of_slope)
                        : std::max(secant, 0.0);
    }
    last_share = share;
    last_excess = excess;
    if (std::abs(excess) <= least_excess || share == (excess > 0 ? 0 : 1)) continue;
    error = std::max(error, std::abs(excess));
    share = slope > 0    ? std::clamp(share - excess / slope, 0.0, 1.0)
            : excess > 0 ? std::max(0.0, share - 0.5)
                         : 1;
  }
  return error;
}

}  // namespace semistar::detail
