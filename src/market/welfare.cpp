#include "market/welfare.hpp"

#include "core/ranges.hpp"
#include "market/accounts.hpp"

namespace semistar::detail {

double consumer_surplus(const Market::Demand& demand, double total) {
  if (!demand.is_isoelastic()) return demand.slope * total * total / 2;
  return demand.elasticity > 1 ? price_at(demand, total).value * total / (demand.elasticity - 1) : infinity;
}

Welfare welfare_of(const Market& market, const Vector& quantities, const Vector& prices, Context& context) {
  Welfare welfare;
  const Vector totals = totals_of(market, quantities);
  for (Index j = 0; j < totals.size(); ++j)
    welfare.consumer_surplus += consumer_surplus(market.demand[j], totals[j]);
  welfare.profit = sum_ranges(context, quantities.size(), [&](Range r) {
    double sum = 0;
    for (Index i = r.begin; i < r.end; ++i) sum += account_of(market, i, quantities[i], prices).profit();
    return sum;
  });
  return welfare;
}

}  // namespace semistar::detail
