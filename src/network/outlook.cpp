#include "network/outlook.hpp"

namespace semistar::detail {
namespace {

constexpr double widest_price_factor = 1e6;  // Of the yardstick, either way.
constexpr int price_bisections = 10;

double median_size(std::vector<double> sizes, double fallback) {
  for (double& size : sizes) size = std::abs(size);
  std::erase_if(sizes, [](double size) { return !std::isnormal(size); });
  if (sizes.empty()) return fallback;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::nth_element(sizes.begin(), middle, sizes.end());
  return *middle;
}

}  // namespace

Yardstick yardstick_of(const Period& period) {
  std::vector<double> costs;
  std::vector<double> capacities;
  for (const Market::Plant& plant : period.market.plants) {
    costs.push_back(plant.marginal_cost + period.market.supply[plant.supply].unit_cost);
    capacities.push_back(plant.capacity);
  }
  for (const Market::Supply& supply : period.market.supply) {
    costs.push_back(supply.unit_cost);
    capacities.insert(capacities.end(), {supply.max, supply.cost_scale});
  }
  const double capacity = median_size(std::move(capacities), 1);
  std::vector<double> prices;
  for (const Consumers& consumers : period.consumers)
    prices.push_back(price_at(consumers.curve, consumers.kind == Consumers::isoelastic ? capacity : 0).value);
  const double price = median_size(std::move(costs), median_size(std::move(prices), 1));
  std::vector<double> demands;
  for (const Consumers& consumers : period.consumers)
    demands.push_back(
        consumers.quantity_at(consumers.kind == Consumers::linear ? consumers.curve.intercept / 2 : price));
  return {price, median_size(std::move(demands), capacity)};
}

double output_at(const Market::Supply& supply, Interval range, double price) {
  const double margin = price - supply.unit_cost;
  return std::clamp(margin > 0 ? supply.cost_scale * std::pow(margin, supply.cost_elasticity) : 0, range.low,
                    range.high);
}

Vector guess_prices(const Period& period, const Topology& topology) {
  using Array = Eigen::ArrayXd;
  Array prices = Array::Zero(std::ssize(topology.islands));
  for (std::size_t node = 0; node < period.consumers.size(); ++node) {
    if (period.consumers[node].kind == Consumers::isoelastic) prices[topology.island_of[node]] = 1;
  }
  if ((prices == 0).all()) return prices;
  prices *= yardstick_of(period).price;
  double factor = widest_price_factor;
  for (int round = 0; round < price_bisections; ++round) {
    Array excess = Array::Zero(prices.size());
    for (std::size_t node = 0; node < period.consumers.size(); ++node) {
      const int island = topology.island_of[node];
      excess[island] -= period.consumers[node].quantity_at(prices[island]);
    }
    for_each_supply(period.market, [&](Index i, Plants plants) {
      const Market::Supply& s = period.market.supply[i];
      const int island = topology.island_of[s.commodity];
      double capacity = plants.empty() ? infinity : 0;
      for (const Market::Plant& plant : plants)
        capacity += plant.marginal_cost + s.unit_cost < prices[island] ? plant.capacity : 0;
      excess[island] += std::min(capacity, output_at(s, {s.min, s.max}, prices[island]));
    });
    factor = std::sqrt(factor);
    prices *= (excess > 0).select(Array::Constant(prices.size(), 1 / factor), factor);
  }
  return prices;
}

}  // namespace semistar::detail
