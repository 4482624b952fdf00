#include "market_oracle.hpp"

#include <algorithm>
#include <cmath>

namespace semistar::oracle {
namespace {

/// The cost of the last unit below x and of the first above it; infinite at a bound.
std::pair<double, double> kinked_costs(const Market::Supply& s, std::span<const Market::Plant> plants,
                                       double x) {
  double below = plants.empty() ? 0 : -infinity;
  double above = plants.empty() ? 0 : infinity;
  const double slack = 1e-13 * std::abs(x);
  double used = 0;
  for (const Market::Plant& plant : plants) {
    if (x > used + slack) below = plant.marginal_cost;
    used += plant.capacity;
    if (x < used - slack) above = std::min(above, plant.marginal_cost);
  }
  if (x < s.min || x > s.max || (!plants.empty() && (x < 0 || x > used + slack)))
    return {infinity, -infinity};
  return {x == s.min ? -infinity : below + (x > s.previous ? 1 : -1) * s.change_cost,
          x == s.max ? infinity : above + (x < s.previous ? -1 : 1) * s.change_cost};
}

bool limits_are_complementary(const LinearConstraints& limits, const Vector& x, const Vector& shadow_prices) {
  const Vector values = limits.rows * x;
  const Vector sizes = limits.rows.cwiseAbs() * (x.cwiseAbs().array() + 1e-3 * x.cwiseAbs().mean()).matrix();
  for (Index r = 0; r < values.size(); ++r) {
    const double low = shadow_prices[r] > 0 ? limits.upper[r] : limits.lower[r];
    const double high = shadow_prices[r] < 0 ? limits.lower[r] : limits.upper[r];
    if (values[r] < low - 1e-11 * sizes[r] || values[r] > high + 1e-11 * sizes[r]) return false;
  }
  return true;
}

}  // namespace

double optimality_error(const Market& market, const Vector& x, const Vector& shadow_prices) {
  Vector shadow = Vector::Zero(x.size());
  if (market.limit_rows) {
    if (!limits_are_complementary(*market.limit_rows, x, shadow_prices)) return infinity;
    shadow = market.limit_rows->rows.transpose() * shadow_prices;
  }
  std::vector<long double> totals(market.demand.size());
  for (Index i = 0; i < x.size(); ++i) totals[market.supply[i].commodity] += x[i];
  double largest_price = 0;
  double worst = 0;
  auto plant = market.plants.begin();
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    const Market::Demand& d = market.demand[s.commodity];
    const auto total = static_cast<double>(totals[s.commodity]);
    const double price =
        d.elasticity > 0 ? std::pow(total / d.scale, -1 / d.elasticity) : d.intercept - d.slope * total;
    const double mark_down = s.conduct * x[i] * (d.elasticity > 0 ? price / (d.elasticity * total) : d.slope);
    const double rising = std::copysign(std::pow(std::abs(x[i] / s.cost_scale), 1 / s.cost_elasticity), x[i]);
    const double margin = price - mark_down - s.unit_cost - rising - shadow[i];
    const auto first = plant;
    while (plant != market.plants.end() && plant->supply == i) ++plant;
    const auto [below, above] = kinked_costs(s, {first, plant}, x[i]);
    if (!std::isfinite(margin)) return infinity;
    worst = std::max({worst, below - margin, margin - above});
    largest_price = std::max(largest_price, std::abs(price));
  }
  return worst / largest_price;
}

Market restated(Market market, double money, double quantity) {
  const double price = money / quantity;
  for (Market::Demand& d : market.demand) {
    d.scale *= quantity * std::pow(price, d.elasticity);
    d.intercept *= price;
    d.slope *= price / quantity;
  }
  for (Market::Supply& s : market.supply) {
    s.cost_scale *= quantity / std::pow(price, s.cost_elasticity);
    for (double* field : {&s.unit_cost, &s.change_cost}) *field *= price;
    for (double* field : {&s.previous, &s.min, &s.max}) *field *= quantity;
  }
  for (Market::Plant& plant : market.plants) {
    plant.capacity *= quantity;
    plant.marginal_cost *= price;
  }
  if (market.limit_rows) {
    const auto& [rows, lower, upper] = *market.limit_rows;
    market.limit_rows =
        std::make_shared<LinearConstraints>(LinearConstraints{rows, quantity * lower, quantity * upper});
  }
  return market;
}

}  // namespace semistar::oracle
