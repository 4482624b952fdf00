#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "semistar/market.hpp"

// The firms of one period, and the formulas of their prices and costs.
namespace semistar::detail {

/// π and its first two derivatives.
struct Price {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

/// Not finite for isoelastic demand at a total of 0 or less.
inline Price price_at(const Market::Demand& demand, double total) {
  if (!demand.is_isoelastic()) return {demand.intercept - demand.slope * total, -demand.slope, 0};
  if (total <= 0) return {infinity, -infinity, infinity};
  const double power = 1 / demand.elasticity;
  const double price = std::pow(demand.scale / total, power);
  return {price, -power * price / total, power * (power + 1) * price / total / total};
}

/// Whether a solve can start from it. At a low elasticity, a total that is off by a factor of ten can take
/// the price out of the range of doubles.
inline bool is_usable(const Price& price, const Market::Demand& demand) {
  return !demand.is_isoelastic() ||
         (price.value > 1e-100 && price.value < 1e100 && std::isfinite(price.curvature));
}

inline bool has_rising_cost(const Market::Supply& supply) { return supply.cost_scale < infinity; }

/// (x/K)^(1/δ), continued as an odd function.
inline double rising_marginal_cost(const Market::Supply& supply, double x) {
  if (!has_rising_cost(supply)) return 0;
  return std::copysign(std::pow(std::abs(x) / supply.cost_scale, 1 / supply.cost_elasticity), x);
}

using Plants = std::span<const Market::Plant>;

inline bool is_cheaper(const Market::Plant& a, const Market::Plant& b) {
  return a.marginal_cost < b.marginal_cost;
}

Plants plants_of(const Market& market, Index supply);

/// Calls `body(index, plants)` for each entry of `market.supply`.
template <class Body>
void for_each_supply(const Market& market, const Body& body) {
  auto next = market.plants.begin();
  Index count = 0;
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    const auto first = next;
    // A firm mostly has as many plants as it had for the commodity before.
    if (count > 0 && count <= market.plants.end() - next && next[count - 1].supply == i) next += count;
    while (next != market.plants.end() && next->supply == i) ++next;
    count = next - first;
    body(i, Plants(first, next));
  }
}

/// The first index and the number of a firm's entries in a list that is sorted by firm.
template <class Item>
std::pair<Index, Index> entries_of(const std::vector<Item>& items, int firm) {
  const auto first =
      std::partition_point(items.begin(), items.end(), [&](const Item& item) { return item.firm < firm; });
  const auto last =
      std::partition_point(first, items.end(), [&](const Item& item) { return item.firm == firm; });
  return {first - items.begin(), last - first};
}

/// Whose supply it was before any merger. With the commodity, it names the supply from period to period.
inline int member_of(const Market& market, Index supply) {
  return market.members.empty() ? market.supply[supply].firm : market.members[supply];
}

struct Interval {
  double low;
  double high;
};

inline constexpr double rounding_of_capacities = 1e-13;  ///< A `min` that is their sum must not fail by it.

/// `min` and `max`, narrowed by the plants.
inline Interval quantity_range(const Market::Supply& supply, Plants plants) {
  if (plants.empty()) return {supply.min, supply.max};
  double capacity = 0;
  for (const Market::Plant& plant : plants) capacity += plant.capacity;
  if (supply.min > capacity && supply.min <= capacity * (1 + rounding_of_capacities)) capacity = supply.min;
  return {std::max(supply.min, 0.0), std::min(supply.max, capacity)};
}

/// Calls `visit(cost, from, to)`, while it returns true, for each step of the marginal cost of the plants
/// and of change within `range`, from the left.
template <class Visit>
void for_steps(const Market::Supply& s, Plants plants, Interval range, const Visit& visit) {
  const Market::Plant unlimited{.capacity = infinity};
  const Plants all = plants.empty() ? Plants(&unlimited, 1) : plants;
  double from = range.low;
  double top = 0;
  for (const Market::Plant& plant : all) {
    top += plant.capacity;
    const double to = &plant == &all.back() ? range.high : std::min(top, range.high);
    if (s.change_cost > 0 && from < std::min(s.previous, to)) {
      if (!visit(plant.marginal_cost - s.change_cost, from, std::min(s.previous, to))) return;
      from = std::min(s.previous, to);
    }
    if (!(from < to)) continue;
    if (!visit(plant.marginal_cost + s.change_cost, from, to)) return;
    from = to;
  }
}

/// Adds a coordinate for the bounds, the plants' steps, the cost of change, and a further kink whose
/// slopes are symmetric about 0. `graph` is room to work in.
void add_cost(const Market::Supply& supply, Plants plants, PiecewiseLinear::Kink extra,
              std::vector<double>& graph, PiecewiseLinear& cost);

/// Throws std::invalid_argument unless indices, order and signs are as `Market` says.
void validate(const Market& market, Context context = Context());

Vector totals_of(const Market& market, const Vector& quantities);

inline double contracted_of(const Market& market, Index supply) {
  return market.contracted.empty() ? 0 : market.contracted[supply];
}

/// The entry after the last that the same owner has for the same commodity.
inline Index end_of_owner(const Market& market, Index supply) {
  Index end = supply + 1;
  while (!market.members.empty() && end < std::ssize(market.supply) &&
         market.supply[end].firm == market.supply[supply].firm &&
         market.supply[end].commodity == market.supply[supply].commodity)
    ++end;
  return end;
}

}  // namespace semistar::detail
