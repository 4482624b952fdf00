#include "network/books.hpp"

namespace semistar::detail {
namespace {

/// What a unit of a firm's net output at a node brings. In bilateral trade, that is its share of the firm's
/// sales in the island, less transport.
class UnitValues {
 public:
  UnitValues(const Topology& topology, const NetworkPoint& point) : topology_(topology), point_(point) {
    if (point.sales.size() == 0) return;
    margins_.setZero(point.sales.rows(), std::ssize(topology.islands));
    Matrix sold = margins_;
    for (Index n = 0; n < point.sales.cols(); ++n) {
      if (std::isnan(point.prices[n])) continue;
      margins_.col(topology.island_of[n]) +=
          (point.prices[n] - point.transport_prices[n]) * point.sales.col(n);
      sold.col(topology.island_of[n]) += point.sales.col(n);
    }
    margins_ = (sold.array() > 0).select(margins_.cwiseQuotient(sold), 0);
  }

  double operator()(int firm, int node) const {
    return operators_prices(point_)[node] +
           (margins_.size() > 0 ? margins_(firm, topology_.island_of[node]) : 0);
  }

 private:
  const Topology& topology_;
  const NetworkPoint& point_;
  Matrix margins_;  // By firm and island.
};

// A firm that buys on balance has no share.
Vector concentration(const Network::Model& model, const Period& period, const NetworkPoint& point) {
  const Topology& topology = *model.topology;
  std::vector<Eigen::Triplet<double>> entries;
  if (model.is_bilateral) {
    for (int n = 0; n < model.node_count(); ++n) {
      for (int firm = 0; firm < model.firm_count(); ++firm)
        entries.emplace_back(firm, topology.zone_of[n], point.sales(firm, n));
    }
  } else {
    for (Index i = 0; i < point.quantities.size(); ++i) {
      const Market::Supply& s = period.market.supply[i];
      entries.emplace_back(s.firm, topology.zone_of[s.commodity], point.quantities[i]);
    }
    for (Index k = 0; k < point.level.size(); ++k)
      entries.emplace_back(model.stores[k].firm, topology.zone_of[model.stores[k].node],
                           point.discharge[k] - point.charge[k]);
  }
  SparseMatrix sales(model.firm_count(), std::ssize(topology.zones));
  sales.setFromTriplets(entries.begin(), entries.end());
  sales.coeffs() = sales.coeffs().max(0);
  Vector by_zone(sales.cols());
  for (Index zone = 0; zone < sales.cols(); ++zone) {
    const double sum = sales.col(zone).sum();
    by_zone[zone] = sum > 0 ? 1e4 * std::min(1.0, sales.col(zone).squaredNorm() / (sum * sum)) : 0;
  }
  return by_zone(topology.zone_of);
}

}  // namespace

Books::Books(const Network::Model& model, const Period& period, const NetworkPoint& point)
    : unit_values(point.quantities.size()),
      store_profits(std::ssize(model.stores)),
      profits(Vector::Zero(model.firm_count())),
      rents(std::ssize(model.lines)),
      cap_uses(period.hours * period.uses * point.dispatch),
      hhi(concentration(model, period, point)) {
  const Market& market = period.market;
  const double hours = period.hours;
  const UnitValues value_of(*model.topology, point);
  for (Index i = 0; i < point.quantities.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    const double x = point.quantities[i];
    unit_values[i] = value_of(s.firm, s.commodity);
    supply.push_back({x == 0 ? 0 : hours * x * unit_values[i], hours * production_cost(s, {}, x),
                      hours * s.change_cost * std::abs(x - s.previous)});
  }
  for (Index k = 0; k < point.dispatch.size(); ++k) {
    const double cost = market.plants[k].marginal_cost + period.uses.col(k).dot(point.cap_prices);
    supply[market.plants[k].supply].production_cost += hours * point.dispatch[k] * cost;
  }
  for (Index i = 0; i < point.quantities.size(); ++i) profits[market.supply[i].firm] += supply[i].profit();
  for (Index k = 0; k < store_profits.size(); ++k) {
    const Store& store = model.stores[k];
    const double net = point.discharge[k] - point.charge[k];
    profits[store.firm] += store_profits[k] =
        hours * (net * value_of(store.firm, store.node) - store.marginal_cost * point.discharge[k]) + 0.0;
  }
  const Vector& prices = operators_prices(point);
  for (Index l = 0; l < rents.size(); ++l) {
    const Line& line = model.lines[l];
    rents[l] = hours * (point.flows[l] * (prices[line.to] - prices[line.from]) -
                        line.cost * std::abs(point.flows[l])) +
               0.0;
  }
  welfare = {0, profits.sum(), rents.sum(), cap_uses.dot(point.cap_prices)};
  for (int n = 0; n < model.node_count(); ++n) {
    const Consumers& consumers = period.consumers[n];
    welfare.consumer_surplus +=
        consumers.quantity != 0 ? infinity : hours * consumer_surplus(consumers.curve, point.totals[n]);
  }
}

}  // namespace semistar::detail
