#include "core/require.hpp"
#include "market/model.hpp"

namespace semistar {
namespace {

Sensitivity sensitivity_of(const Market& market, const Equilibrium& equilibrium) {
  detail::validate(market);
  detail::require(equilibrium.result.solved(), "the equilibrium has status {}, but must be solved",
                  to_string(equilibrium.result.status));
  return {detail::market_problem(market, false), equilibrium.result.x};
}

}  // namespace

PassThrough::PassThrough(const Market& market, const Equilibrium& equilibrium)
    : market_(&market),
      sensitivity_(sensitivity_of(market, equilibrium)),
      map_by_demand_(std::ssize(market.supply)),
      price_by_demand_(std::ssize(market.demand)),
      price_by_total_(std::ssize(market.demand)) {
  const Vector& x = equilibrium.result.x;
  const Vector totals = detail::totals_of(market, x);
  Vector slope_by_demand(totals.size());
  for (Index j = 0; j < totals.size(); ++j) {
    const Market::Demand& demand = market.demand[j];
    const detail::Price price = detail::price_at(demand, totals[j]);
    const double rate = demand.is_isoelastic() ? 1 / (demand.elasticity * demand.scale) : 0;
    price_by_total_[j] = price.slope;
    price_by_demand_[j] = demand.is_isoelastic() ? rate * price.value : 1;
    slope_by_demand[j] = rate * price.slope;
  }
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    map_by_demand_[i] = -price_by_demand_[s.commodity] - s.conduct * x[i] * slope_by_demand[s.commodity];
  }
}

PassThrough::Effects PassThrough::forward(const Causes& change) {
  detail::require_size("unit_costs", change.unit_costs.size(), map_by_demand_.size());
  detail::require_size("demand", change.demand.size(), price_by_demand_.size());
  Vector df = change.unit_costs;
  for (Index i = 0; i < df.size(); ++i)
    df[i] += map_by_demand_[i] * change.demand[market_->supply[i].commodity];
  Effects effects{sensitivity_.forward(df), price_by_demand_.cwiseProduct(change.demand)};
  effects.prices += price_by_total_.cwiseProduct(detail::totals_of(*market_, effects.quantities));
  return effects;
}

PassThrough::Causes PassThrough::reverse(const Effects& weight) {
  detail::require_size("quantities", weight.quantities.size(), map_by_demand_.size());
  detail::require_size("prices", weight.prices.size(), price_by_demand_.size());
  Vector on_quantities = weight.quantities;
  for (Index i = 0; i < on_quantities.size(); ++i) {
    const int j = market_->supply[i].commodity;
    on_quantities[i] += price_by_total_[j] * weight.prices[j];
  }
  Causes gradient{sensitivity_.reverse(on_quantities), price_by_demand_.cwiseProduct(weight.prices)};
  gradient.demand += detail::totals_of(*market_, map_by_demand_.cwiseProduct(gradient.unit_costs));
  return gradient;
}

}  // namespace semistar
