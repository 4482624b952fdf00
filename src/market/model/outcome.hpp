#pragma once

#include "market/model/accounts.hpp"
#include "market/model/network.hpp"
#include "market/model/point.hpp"

namespace semistar::detail {

/// Who gains from a market. The surplus is infinite where demand is fixed or inelastic.
struct Welfare {
  double consumer_surplus = 0;
  double profit = 0;
  double congestion_rent = 0;
  double cap_revenue = 0;

  [[nodiscard]] double sum() const { return consumer_surplus + profit + congestion_rent + cap_revenue; }
};

/// An infinite amount is an empty cell.
inline double finite_or_empty(double amount) {
  return std::isfinite(amount) ? amount : std::numeric_limits<double>::quiet_NaN();
}

/// The money of a period, over all its hours, and what else follows from its point. Each account bears its
/// share of the capital costs.
struct Books {
  std::vector<Account> supply;  ///< What a plant pays for caps is a cost of production.
  Matrix sales_margins;         ///< In bilateral trade, by firm and island: its mean price less transport.
  Vector store_profits;
  Vector converter_profits;
  Vector bid_surpluses;
  double surplus_beside_curves =
      0;            ///< Of the bids or of those who choose among products, less that of the unserved.
  Vector profits;   ///< By firm, with all that it owns.
  Vector rents;     ///< By line.
  Vector cap_uses;  ///< Within the scenario.
  Vector cap_revenues;
  Vector rule_values;  ///< Of those that have a price, as is the next.
  Vector rule_revenues;
  Vector hhi;  ///< By node: that of its zone.
  Welfare welfare;

  /// What a firm maximises: its profit, less what its contracts are settled against.
  [[nodiscard]] double profit_after_contracts(int firm, const Period& period,
                                              const NetworkPoint& point) const;
};

/// The prices at which the lines' operator trades.
inline const Vector& operators_prices(const NetworkPoint& point) {
  return point.transport_prices.size() > 0 ? point.transport_prices : point.prices;
}

/// By node, what is consumed without the bids, and with what is unserved.
Vector totals_without_bids(const Model& model, const NetworkPoint& point);

/// What stores and converters add to each supply.
Vector net_deliveries(const Model& model, const Period& period, const NetworkPoint& point);

/// Calls `body(firm, zone, sales)` for what each firm sells in each zone. All products are in zone 0.
void for_sales(const Model& model, const Period& period, const NetworkPoint& point,
               const std::function<void(int firm, int zone, double sales)>& body);

/// A period of a result, with its books. What it refers to must outlast it.
struct Outcome {
  [[nodiscard]] int zone_of(int node) const { return model.topology->zone_of[node]; }
  [[nodiscard]] Index zone_count() const { return std::ssize(model.topology->zones); }

  /// What a unit of a firm's net output at a node brings.
  [[nodiscard]] double unit_value(int firm, int node) const {
    return operators_prices(point)[node] +
           (books.sales_margins.size() > 0 ? books.sales_margins(firm, model.topology->island_of[node]) : 0);
  }
  [[nodiscard]] double unit_value(Index supply) const {
    return unit_value(market.supply[supply].firm, market.supply[supply].commodity);
  }

  /// What is there, and what `per_built` adds to it for each unit built.
  [[nodiscard]] double with_built(double existing, int project, double per_built) const {
    return project < 0 ? existing : existing + share_of(per_built, fields::built.in(point)[project]);
  }
  [[nodiscard]] double with_built(const Store& store, const Store::Rating& rating) const {
    return with_built(period.at(rating.existing), store.project, period.at(rating.added));
  }
  [[nodiscard]] double capacity_of(const Line& line, bool is_reverse) const {
    const double share = period.at(is_reverse ? line.reverse_share : line.max_share);
    return with_built(share_of(share, period.at(is_reverse ? line.reverse_capacity : line.capacity)),
                      line.project, share);
  }

  /// A plant as it runs.
  struct Running {
    double cost;  ///< Of its first unit, with caps and taxes.
    double slope;
    double capacity;
    double output;

    [[nodiscard]] double last_cost() const { return cost + slope * output; }
  };

  /// Calls `body(running)` for each of a supply's plants.
  template <class Body>
  void for_plants(Plants plants, const Body& body) const {
    for (const Market::Plant& plant : plants) {
      const Index k = &plant - market.plants.data();
      Running now{plant.marginal_cost + period.levy(k, point.cap_prices), 0, plant.capacity,
                  point.dispatch[k]};
      if (!period.details.empty()) {
        const PlantDetail& detail = period.details[k];
        now.slope = detail.cost_slope;
        now.capacity = with_built(plant.capacity, detail.project, detail.per_built.high);
      }
      body(now);
    }
  }

  const Model& model;
  const Period& period;
  const NetworkPoint& point;
  bool is_solved = true;
  Books books{};
  const Market& market = period.market;
};

}  // namespace semistar::detail
