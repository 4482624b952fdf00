#include "market/totals/joint_owners.hpp"
#include "market/totals/problem.hpp"
#include "market/totals/stationary.hpp"

namespace semistar::detail {
namespace {

/// A tax bears on a supply through the plant that runs in part.
void add_taxes(const Period& period, const Vector& quantities, const Vector& taxes, const JointOwners& owners,
               Index first_cap, Derivatives::Entries& rows) {
  const Vector outputs = period.cheapest_dispatch(quantities, taxes);
  for (Index k = 0; k < outputs.size(); ++k) {
    const Market::Plant& plant = period.market.plants[k];
    for (Index c = 0; c < taxes.size() && outputs[k] > 0 && outputs[k] < plant.capacity; ++c)
      rows.emplace_back(owners.place_of(plant.supply), first_cap + c, period.uses(c, k));
  }
}

}  // namespace

Derivatives derivatives_on_totals(std::shared_ptr<const Market> market, const Vector& quantities,
                                  const Parameters& parameters, const Period* period, const Vector& taxes) {
  struct Held {
    std::shared_ptr<const Market> market;
    JointOwners owners{*market};
  };
  const auto held = std::make_shared<Held>(Held{std::move(market)});
  const Market& stated = *held->market;
  const Market& joint = held->owners.market();
  const Vector x = held->owners.join(quantities);
  const Vector totals = totals_of(stated, quantities);
  Derivatives::Entries rows;
  Derivatives::Entries effects;
  Derivatives::Entries direct;
  std::vector<Price> prices;
  std::vector<Price> by_demand;
  for (Index j = 0; j < totals.size(); ++j) {
    const Market::Demand& demand = stated.demand[j];
    const Price& price = prices.emplace_back(price_at(demand, totals[j]));
    const double rate =
        (period != nullptr ? period->consumers[j].multiplier : 1) / (demand.elasticity * demand.scale);
    by_demand.push_back(demand.is_isoelastic() ? Price{rate * price.value, rate * price.slope} : Price{1});
    direct.emplace_back(parameters.first_demand + j, parameters.first_demand + j, by_demand[j].value);
  }
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = joint.supply[i];
    if (s.commodity == totals.size()) continue;
    const double position = x[i] - contracted_of(joint, i);
    rows.emplace_back(i, parameters.first_demand + s.commodity,
                      -by_demand[s.commodity].value - s.conduct * position * by_demand[s.commodity].slope);
    if (s.conduct > 0) rows.emplace_back(i, parameters.conduct, -position * prices[s.commodity].slope);
    effects.emplace_back(parameters.first_demand + s.commodity, i, prices[s.commodity].slope);
  }
  for (Index i = 0; i < quantities.size(); ++i) {
    rows.emplace_back(held->owners.place_of(i), parameters.output(stated, i), 1);
    effects.emplace_back(parameters.output(stated, i), held->owners.place_of(i), 1);
  }
  if (taxes.size() > 0) add_taxes(*period, quantities, taxes, held->owners, parameters.first_cap, rows);
  return {parameters,
          Sensitivity(market_problem(joint, false), x),
          Derivatives::matrix_of(x.size(), parameters.count(), rows),
          Derivatives::matrix_of(parameters.first_line, x.size(), effects),
          Derivatives::matrix_of(parameters.first_line, parameters.count(), direct),
          held};
}

}  // namespace semistar::detail
