#include <algorithm>

#include "market/totals/problem.hpp"
#include "platform/memory.hpp"
#include "terms/polyhedral/constrained.hpp"

namespace semistar::detail {
namespace {

/// A commodity's suppliers, averaged into one.
struct Industry {
  double firms = 0;
  double unit_cost = 0;
  double conduct = 0;
  double capacity = 0;
  double rising = 0;  // How many firms the next two sums hold: a sample of those with rising costs.
  double log_scale = 0;
  double exponent = 0;
};

/// The total at which equal firms would be in equilibrium.
double symmetric_total(const Market::Demand& demand, const Industry& industry) {
  const double cost = industry.unit_cost / industry.firms;
  const double mark_down = industry.conduct / industry.firms / industry.firms;
  const auto rising = [&](double total) {
    if (industry.rising == 0) return 0.0;
    const double log_ratio = std::log(total / industry.firms) - industry.log_scale / industry.rising;
    return std::exp(log_ratio * industry.exponent / industry.rising);
  };
  const auto margin = [&](double total) {
    const Price price = price_at(demand, total);
    if (!std::isfinite(price.slope)) return infinity;
    return std::max(price.value + mark_down * total * price.slope, 0.1 * price.value) - cost - rising(total);
  };
  if (!demand.is_isoelastic() && industry.rising == 0) {
    return demand.slope > 0 ? std::max(0.0, demand.intercept - cost) / (demand.slope * (1 + mark_down)) : 0;
  }
  double low = -128;  // Logarithms.
  double high = 128;
  if (margin(std::exp(high)) >= 0) return demand.is_isoelastic() ? demand.scale : 0;
  // At a low elasticity, the price magnifies the total's error.
  const double precision = 0.05 * (demand.is_isoelastic() ? std::min(1.0, demand.elasticity) : 1);
  for (int halving = 0; halving < 60 && high - low > precision; ++halving) {
    const double middle = (low + high) / 2;
    (margin(std::exp(middle)) > 0 ? low : high) = middle;
  }
  return std::exp(high);
}

/// Shrinks the outputs in each budget alike until they fit it. Where budgets bind, prices are far above what
/// the costs suggest, and a first step at the wrong prices would be wasted.
void fit_to_budgets(const Market& market, Vector& quantities) {
  constexpr double most_price_rise = 1e3;  // At a low elasticity, it could overflow.
  const auto& [rows, lower, upper] = *market.limit_rows;
  Vector shares = Vector::Ones(quantities.size());
  for (Index r = 0; r < rows.rows(); ++r) {
    double level = 0;
    bool is_budget = upper[r] > 0;
    for (ConstraintEntry entry(rows, r); entry && is_budget; ++entry) {
      level += entry.value() * quantities[entry.col()];
      is_budget = entry.value() > 0;
    }
    if (!is_budget || level <= upper[r]) continue;
    const double share = upper[r] / level;
    for (ConstraintEntry entry(rows, r); entry; ++entry)
      shares[entry.col()] = std::min(shares[entry.col()], share);
  }
  std::vector<double> least_shares;
  least_shares.reserve(market.demand.size());
  for (const Market::Demand& demand : market.demand)
    least_shares.push_back(demand.is_isoelastic() ? std::pow(most_price_rise, -demand.elasticity) : 0);
  for (Index i = 0; i < quantities.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    quantities[i] = std::clamp(std::max(shares[i], least_shares[s.commodity]) * quantities[i], s.min, s.max);
  }
}

}  // namespace

Vector estimate_quantities(const Market& market) {
  const Index size = std::ssize(market.supply);
  std::vector<Industry> industries(market.demand.size());
  Vector quantities;  // At first, the capacities.
  resize_large(quantities, size);
  for_each_supply(market, [&](Index i, Plants plants) {
    const Market::Supply& s = market.supply[i];
    Industry& industry = industries[s.commodity];
    quantities[i] = std::max(0.0, quantity_range(s, plants).high);
    industry.firms += 1;
    industry.unit_cost += s.unit_cost + (plants.empty() ? 0 : plants[plants.size() / 2].marginal_cost);
    industry.conduct += s.conduct;
    industry.capacity += quantities[i];
    if (has_rising_cost(s) && industry.rising < 256) {
      industry.rising += 1;
      industry.log_scale += std::log(s.cost_scale);
      industry.exponent += 1 / s.cost_elasticity;
    }
  });
  Vector totals(std::ssize(industries));
  std::vector<bool> stepped(industries.size());
  for (Index j = 0; j < totals.size(); ++j) {
    stepped[j] = industries[j].rising == 0;
    totals[j] = industries[j].firms > 0 ? symmetric_total(market.demand[j], industries[j]) : 0;
  }
  for (Index i = 0; i < size; ++i) {
    const Market::Supply& s = market.supply[i];
    const Industry& industry = industries[s.commodity];
    const bool all_capped = industry.capacity > 0 && industry.capacity < infinity;
    const double share = all_capped ? quantities[i] / industry.capacity : 1 / industry.firms;
    quantities[i] = std::max(s.min, std::min(share * totals[s.commodity], quantities[i]));
  }
  if (std::find(stepped.begin(), stepped.end(), true) != stepped.end())
    follow_merit_order(market, stepped, quantities);
  if (market.limit_rows) fit_to_budgets(market, quantities);
  return quantities;
}

}  // namespace semistar::detail
