#include "report/network/digest.hpp"

#include "core/largest.hpp"

namespace semistar::detail {
namespace {

// Of the largest price. A line at its limit with less of a shadow price is not called congested.
constexpr double least_shadow_price = 1e-9;

/// Weighted by consumption, if there is any.
double price_of_zone(const std::vector<int>& nodes, const NetworkPoint& point) {
  double spending = 0;
  double consumption = 0;
  for (const int n : nodes) {
    if (!(point.totals[n] > 0)) continue;
    spending += point.prices[n] * point.totals[n];
    consumption += point.totals[n];
  }
  return consumption > 0 ? spending / consumption : point.prices(nodes).mean();
}

}  // namespace

NetworkDigest::Side::Side(const Network::Model& model)
    : spending(Vector::Zero(std::ssize(model.topology->zones))),
      consumption(spending),
      profits(Vector::Zero(model.firm_count())) {}

NetworkDigest::NetworkDigest(const Network::Model& network)
    : model(network),
      stretch_length(stretch_length_for(network.period_count())),
      actual(network),
      competitive(network),
      consumers_loss(actual.spending),
      lowest_prices(Vector::Constant(actual.spending.size(), infinity)),
      highest_prices(-lowest_prices),
      hhi(actual.spending),
      node_prices(Vector::Zero(network.node_count())),
      outputs(actual.profits),
      shown_stores(
          largest(network.stores.size(), palette.size(), [&](int k) { return network.stores[k].energy; })),
      level_curves(shown_stores.size()) {
  for (Vector* by_line : {&congested_hours, &line_prices, &rents}) by_line->setZero(std::ssize(model.lines));
  for (Vector* by_store : {&discharges, &store_profits}) by_store->setZero(std::ssize(model.stores));
  for (Vector* by_cap : {&cap_uses, &cap_prices, &cap_revenues}) by_cap->setZero(std::ssize(model.caps));
}

void NetworkDigest::add_side(const Outcome& outcome, Side& side) {
  const auto& [period, point, books] = outcome;
  for (int n = 0; n < model.node_count(); ++n) {
    if (point.totals[n] == 0) continue;
    side.spending[model.topology->zone_of[n]] += period.hours * point.prices[n] * point.totals[n];
    side.consumption[model.topology->zone_of[n]] += period.hours * point.totals[n];
  }
  side.profits += books.profits;
  for (const auto part :
       {&Welfare::consumer_surplus, &Welfare::profit, &Welfare::congestion_rent, &Welfare::cap_revenue})
    side.welfare.*part += books.welfare.*part;
  if (shown_zones.empty()) {
    shown_zones =
        largest(side.consumption.size(), palette.size(), [&](int zone) { return side.consumption[zone]; });
    std::sort(shown_zones.begin(), shown_zones.end());
  }
  side.price_curves.resize(shown_zones.size());
  for (std::size_t k = 0; k < shown_zones.size(); ++k)
    side.price_curves[k].add(count / stretch_length,
                             price_of_zone(model.topology->zones[shown_zones[k]], point));
}

void NetworkDigest::add(const Outcome& outcome, const Outcome* other) {
  const auto& [period, point, books] = outcome;
  add_side(outcome, actual);
  if (other != nullptr) add_side(*other, competitive);
  for (int n = 0; n < model.node_count(); ++n) {
    const int zone = model.topology->zone_of[n];
    lowest_prices[zone] = std::fmin(lowest_prices[zone], point.prices[n]);
    highest_prices[zone] = std::fmax(highest_prices[zone], point.prices[n]);
    if (n == model.topology->zones[zone][0]) hhi[zone] += period.hours * books.hhi[n];
    if (other != nullptr)
      consumers_loss[zone] +=
          period.hours * period.consumers[n].loss(other->point.prices[n], point.prices[n]);
  }
  node_prices += period.hours * point.prices;
  for (Index i = 0; i < point.quantities.size(); ++i)
    outputs[period.market.supply[i].firm] += period.hours * point.quantities[i];
  const double least = least_shadow_price * period.hours * operators_prices(point).lpNorm<Eigen::Infinity>();
  congested_hours += period.hours * (point.line_prices.array() > least).cast<double>().matrix();
  line_prices += point.line_prices;
  rents += books.rents;
  for (std::size_t k = 0; k < shown_stores.size(); ++k)
    level_curves[k].add(count / stretch_length, point.level[shown_stores[k]]);
  discharges += period.hours * point.discharge;
  store_profits += books.store_profits;
  cap_uses += books.cap_uses;
  cap_prices += period.hours * point.cap_prices;
  cap_revenues += books.cap_uses.cwiseProduct(point.cap_prices);
  hours += period.hours;
  compared += other != nullptr ? 1 : 0;
  ++count;
}

}  // namespace semistar::detail
