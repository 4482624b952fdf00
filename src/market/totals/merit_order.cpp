#include <algorithm>

#include "market/totals/problem.hpp"

namespace semistar::detail {
namespace {

/// An output whose marginal cost rises only in steps.
struct Offer {
  Index supply;
  Plants plants;
  Interval range;
};

/// Where the steps meet `net_price` less the firm's own effect on it, which is `stiffness` a unit.
/// `tops` has the capacity up to each plant's end.
double stepped_output(Plants plants, const double* tops, double net_price, double stiffness) {
  const auto wanted = [&](double cost) {
    return stiffness > 0 ? (net_price - cost) / stiffness : net_price > cost ? infinity : -infinity;
  };
  if (plants.empty()) return wanted(0);
  const auto marginal = std::partition_point(plants.begin(), plants.end(), [&](const Market::Plant& plant) {
    return net_price - plant.marginal_cost > (stiffness > 0 ? stiffness * tops[&plant - plants.data()] : 0);
  });
  const double below = marginal == plants.begin() ? 0 : tops[marginal - plants.begin() - 1];
  return marginal == plants.end() ? below : std::max(below, wanted(marginal->marginal_cost));
}

void find_tops(std::span<const Offer> offers, std::vector<double>& tops) {
  tops.clear();
  for (const Offer& offer : offers) {
    double top = 0;
    for (const Market::Plant& plant : offer.plants) tops.push_back(top += plant.capacity);
  }
}

/// Writes each firm's reply to this total, and returns their sum.
double replies(const Market& market, std::span<const Offer> offers, const double* tops,
               const Market::Demand& demand, double total, Vector& outputs) {
  const Price price = price_at(demand, total);
  outputs.resize(std::ssize(offers));
  for (Index k = 0; k < outputs.size(); ++k) {
    const auto& [supply, plants, range] = offers[k];
    const Market::Supply& s = market.supply[supply];
    const double stiffness = -s.conduct * price.slope;
    double output = stepped_output(plants, tops, price.value - s.unit_cost - s.change_cost, stiffness);
    if (s.change_cost > 0 && output < s.previous) {
      output = std::min(s.previous,
                        stepped_output(plants, tops, price.value - s.unit_cost + s.change_cost, stiffness));
    }
    outputs[k] = std::clamp(std::clamp(output, 0.0, 2 * total), range.low, range.high);
    tops += plants.size();
  }
  return outputs.sum();
}

}  // namespace

void follow_merit_order(const Market& market, const std::vector<bool>& chosen, Vector& quantities) {
  std::vector<std::vector<Offer>> offers(market.demand.size());
  for_each_supply(market, [&](Index i, Plants plants) {
    const int j = market.supply[i].commodity;
    if (!chosen[j]) return;
    if (offers[j].empty())
      offers[j].reserve(std::min<std::size_t>(market.supply.size() / offers.size() + 1, 1024));
    offers[j].push_back({i, plants, quantity_range(market.supply[i], plants)});
  });
  const Vector totals = totals_of(market, quantities);
  std::vector<double> tops;
  Vector outputs;
  Vector too_much;
  Vector too_little;
  for (Index j = 0; j < totals.size(); ++j) {
    if (!chosen[j] || totals[j] <= 0) continue;
    find_tops(offers[j], tops);
    // A hundred times the total either way, or fewer if that would take the price beyond a factor of 1e10.
    const Market::Demand& demand = market.demand[j];
    const double spread = demand.is_isoelastic() ? std::min(100.0, std::pow(1e10, demand.elasticity)) : 100;
    Interval bracket{totals[j] / spread, totals[j] * spread};
    Interval excess{0, 0};  // Of the replies over the total, at the bracket's ends.
    for (int halving = 0; halving < 12; ++halving) {
      const double total = std::sqrt(bracket.low) * std::sqrt(bracket.high);
      const double over = replies(market, offers[j], tops.data(), demand, total, outputs) - total;
      (over > 0 ? bracket.low : bracket.high) = total;
      (over > 0 ? excess.low : excess.high) = over;
      outputs.swap(over > 0 ? too_much : too_little);
    }
    if (!(excess.low > 0 && excess.high < 0)) continue;
    const double share = excess.low / (excess.low - excess.high);
    for (Index k = 0; k < too_much.size(); ++k)
      quantities[offers[j][k].supply] = too_much[k] + share * (too_little[k] - too_much[k]);
  }
}

}  // namespace semistar::detail
