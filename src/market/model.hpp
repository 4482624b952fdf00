#pragma once

#include <cmath>
#include <span>

#include "semistar/market.hpp"

// The market as a variational inequality, and the formulas that it is made of.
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

inline bool has_rising_cost(const Market::Supply& supply) { return supply.cost_scale < infinity; }

/// (x/K)^(1/δ), continued as an odd function.
inline double rising_marginal_cost(const Market::Supply& supply, double x) {
  if (!has_rising_cost(supply)) return 0;
  return std::copysign(std::pow(std::abs(x) / supply.cost_scale, 1 / supply.cost_elasticity), x);
}

using Plants = std::span<const Market::Plant>;

Plants plants_of(const Market& market, Index supply);

/// Calls `body(index, plants)` for each entry of `market.supply`.
template <class Body>
void for_each_supply(const Market& market, const Body& body) {
  auto next = market.plants.begin();
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    const auto first = next;
    while (next != market.plants.end() && next->supply == i) ++next;
    body(i, Plants(first, next));
  }
}

struct Interval {
  double low;
  double high;
};

/// `min` and `max`, narrowed by the plants.
Interval quantity_range(const Market::Supply& supply, Plants plants);

/// Adds a coordinate for the bounds, the plants' steps and the cost of change. `kinks` may hold
/// further kinks, whose slopes are symmetric about 0, and is used up.
void add_cost(const Market::Supply& supply, Plants plants, std::vector<PiecewiseLinear::Kink>& kinks,
              PiecewiseLinear& cost);

/// Throws std::invalid_argument unless indices, order and signs are as `Market` says.
void validate(const Market& market);

/// With `paper`, isoelastic prices go on below a total of 0.1 as a parabola. The market must outlive
/// the problem.
Problem market_problem(const Market& market, bool paper);

inline constexpr double paper_price_floor = 0.1;  // ε₁

MapPtr market_map(const Market& market, bool paper);

Vector totals_of(const Market& market, const Vector& quantities);

/// Quantities of the right order of magnitude, in whatever units the market has.
Vector estimate_quantities(const Market& market);

/// Improves the estimate for the chosen commodities, whose marginal costs must rise only in steps: it finds
/// roughly where their supply curve meets demand, ignoring the limits.
void follow_merit_order(const Market& market, const std::vector<bool>& chosen, Vector& quantities);

}  // namespace semistar::detail
