#include "market/model/outcome.hpp"

namespace semistar::detail {

Vector totals_without_bids(const Model& model, const NetworkPoint& point) {
  Vector totals = point.totals;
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

}  // namespace semistar::detail
