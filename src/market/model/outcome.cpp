#include "market/model/outcome.hpp"

#include <utility>

namespace semistar::detail {

double Books::profit_after_contracts(int firm, const Period& period, const NetworkPoint& point) const {
  double profit = profits[firm];
  const auto [first, count] = entries_of(period.market.supply, firm);
  for (Index i = first; i < first + count; ++i) {
    const double price = point.prices[period.market.supply[i].commodity];
    if (!std::isnan(price)) profit -= period.hours * contracted_of(period.market, i) * price;
  }
  return profit;
}

Vector totals_without_bids(const Model& model, const NetworkPoint& point) {
  Vector totals = point.totals;
  if (model.has_price_caps) totals += fields::unserved.in(point);
  const auto accepted = fields::accepted.in(point);
  for (Index b = 0; b < accepted.size(); ++b) totals[model.bids[b].node] -= accepted[b];
  return totals;
}

Vector net_deliveries(const Model& model, const Period& period, const NetworkPoint& point) {
  Vector sums = Vector::Zero(point.quantities.size());
  for (Index k = 0; k < point.level.size(); ++k)
    sums[model.supply_of(model.stores[k], period)] += point.discharge[k] - point.charge[k];
  const auto converted = fields::converted.in(point);
  for (Index k = 0; k < converted.size(); ++k) {
    for (const auto& [node, gain] : model.converters[k].ends)
      sums[model.supply_of(model.converters[k], node, period)] += period.at(gain) * converted[k];
  }
  return sums;
}

void for_sales(const Model& model, const Period& period, const NetworkPoint& point,
               const std::function<void(int firm, int zone, double sales)>& body) {
  const std::vector<Market::Supply>& supply = period.market.supply;
  const auto zone_of = [&](Index node) { return model.logit ? 0 : model.topology->zone_of[node]; };
  Vector held = Vector::Zero(model.logit ? 1 : std::ssize(model.topology->zones));  // By the firm at hand.
  const auto hand_in = [&](int firm, int zone) {
    if (const double sales = std::exchange(held[zone], 0); sales > 0) body(firm, zone, sales);
  };
  for (int firm = 0; firm < point.sales.rows(); ++firm) {
    for (Index n = 0; n < point.sales.cols(); ++n) held[zone_of(n)] += std::max(point.sales(firm, n), 0.0);
    for (int zone = 0; zone < held.size(); ++zone) hand_in(firm, zone);
  }
  if (model.is_bilateral) return;
  const bool has_others = !model.stores.empty() || !model.converters.empty();
  const Vector others = has_others ? net_deliveries(model, period, point) : Vector();
  for (Index first = 0, end = 0; first < std::ssize(supply);) {
    for (; end < std::ssize(supply) && supply[end].firm == supply[first].firm; ++end)
      held[zone_of(supply[end].commodity)] += point.quantities[end] + (has_others ? others[end] : 0);
    for (; first < end; ++first) hand_in(supply[first].firm, zone_of(supply[first].commodity));
  }
}

}  // namespace semistar::detail
