#include "market/model/outlook.hpp"

namespace semistar::detail {
namespace {

using Prices = Eigen::ArrayXd;

constexpr double widest_price_factor = 1e12;  // Of the first guess, either way.
constexpr double prohibitive_factor = 1e3;    // Of the price. Such a cost is only there to keep a plant idle.
constexpr int price_bisections = 9;           // They leave an error of a tenth.
constexpr double least_price_share =
    1e-2;  // Of an intercept. Strategic firms keep a price up though all is free.

double median_size(std::vector<double> sizes, double fallback) {
  for (double& size : sizes) size = std::abs(size);
  std::erase_if(sizes, [](double size) { return !std::isnormal(size); });
  if (sizes.empty()) return fallback;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::nth_element(sizes.begin(), middle, sizes.end());
  return *middle;
}

/// As a price taker.
double output_at(const Market::Supply& supply, Plants plants, double price) {
  const double margin = price - supply.unit_cost;
  double output = plants.empty() && margin > 0 ? infinity : 0;
  for (const Market::Plant& plant : plants) output += plant.marginal_cost < margin ? plant.capacity : 0;
  if (has_rising_cost(supply) && margin > 0)
    output = std::min(output, supply.cost_scale * std::pow(margin, supply.cost_elasticity));
  return std::clamp(output, supply.min, supply.max);
}

/// For each group of nodes, about where its merit order meets its demand. It is the first guess if they never
/// meet.
template <class Group>
Prices clearing_prices(const Period& period, const Prices& first_guess, const Group& group_of) {
  Prices prices = first_guess;
  Prices excess;
  Prices rises = Prices::Zero(prices.size());
  double factor = widest_price_factor;
  for (int round = 0; round < price_bisections; ++round) {
    excess.setZero(prices.size());
    for (int node = 0; node < std::ssize(period.consumers); ++node)
      excess[group_of(node)] -= period.consumers[node].quantity_at(prices[group_of(node)]);
    for_each_supply(period.market, [&](Index i, Plants plants) {
      const Market::Supply& s = period.market.supply[i];
      excess[group_of(s.commodity)] += output_at(s, plants, prices[group_of(s.commodity)]);
    });
    factor = std::sqrt(factor);
    prices = (excess >= 0).select(prices / factor, prices * factor);
    rises += (excess < 0).cast<double>();
  }
  return (rises == 0 || rises == price_bisections).select(first_guess, prices);
}

}  // namespace

Yardstick yardstick_of(const Period& period) {
  std::vector<double> costs;
  std::vector<double> capacities;
  for (const Market::Plant& plant : period.market.plants) {
    costs.push_back(plant.marginal_cost + period.market.supply[plant.supply].unit_cost +
                    (period.details.empty() ? 0 : period.details[costs.size()].capital_rate));
    capacities.push_back(plant.capacity);
  }
  for (const Market::Supply& supply : period.market.supply) {
    costs.push_back(supply.unit_cost);
    capacities.insert(capacities.end(), {supply.max, supply.cost_scale});
  }
  std::vector<double> intercepts;
  intercepts.reserve(period.consumers.size());
  for (const Consumers& consumers : period.consumers) intercepts.push_back(consumers.curve.intercept);
  const double usual_cost = median_size(costs, 0);
  const double floor = least_price_share * median_size(std::move(intercepts), 0);
  const double guess = std::max(usual_cost, floor);
  const double clearing =
      clearing_prices(period, Prices::Constant(1, guess > 0 ? guess : 1), [](int) { return 0; })[0];
  std::erase_if(costs,
                [&](double cost) { return std::abs(cost) > prohibitive_factor * std::max(clearing, floor); });
  const double price = std::max({median_size(std::move(costs), usual_cost), floor, clearing});
  std::vector<double> demands;
  demands.reserve(period.consumers.size());
  for (const Consumers& consumers : period.consumers)
    demands.push_back(
        consumers.quantity_at(consumers.kind == Consumers::linear ? consumers.curve.intercept / 2 : price));
  return {price, median_size(std::move(demands), median_size(std::move(capacities), 1))};
}

Vector guess_prices(const Period& period, const Topology& topology) {
  const auto is_curved = [](const Consumers& consumers) { return consumers.kind == Consumers::isoelastic; };
  if (std::none_of(period.consumers.begin(), period.consumers.end(), is_curved)) return {};
  return clearing_prices(period, Prices::Constant(std::ssize(topology.islands), yardstick_of(period).price),
                         [&](int node) { return topology.island_of[node]; });
}

}  // namespace semistar::detail
