#pragma once

#include "market/model/firms.hpp"

// The money and the dispatch that go with a quantity.
namespace semistar::detail {

/// Calls `body(plant, output)` for each plant, cheapest first.
template <class Body>
void dispatch(Plants plants, double quantity, const Body& body) {
  double below = 0;
  for (const Market::Plant& plant : plants) {
    const double top = below + plant.capacity;
    body(plant, quantity >= top ? plant.capacity : std::max(0.0, quantity - below));
    below = top;
  }
}

/// b·x + δ/(δ+1)·K^(−1/δ)·|x|^((δ+1)/δ), and what the plants burn.
inline double production_cost(const Market::Supply& supply, Plants plants, double x) {
  const double mean_share = supply.cost_elasticity / (supply.cost_elasticity + 1);
  double cost = x == 0 ? 0 : x * (supply.unit_cost + mean_share * rising_marginal_cost(supply, x));
  dispatch(plants, x,
           [&](const Market::Plant& plant, double output) { cost += output * plant.marginal_cost; });
  return cost;
}

struct Account {
  double revenue = 0;
  double production_cost = 0;
  double cost_of_change = 0;

  [[nodiscard]] double profit() const { return revenue - production_cost - cost_of_change; }

  void operator+=(const Account& other) {
    revenue += other.revenue;
    production_cost += other.production_cost;
    cost_of_change += other.cost_of_change;
  }
};

}  // namespace semistar::detail
