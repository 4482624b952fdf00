#pragma once

#include "market/model/accounts.hpp"
#include "market/model/network.hpp"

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

/// The money of a period, over all its hours, and what else follows from its point.
struct Books {
  std::vector<Account> supply;  ///< What a plant pays for caps is a cost of production.
  Matrix sales_margins;         ///< In bilateral trade, by firm and island: its mean price less transport.
  Vector store_profits;
  Vector profits;  ///< By firm, with all that it owns.
  Vector rents;    ///< By line.
  Vector cap_uses;
  Vector hhi;  ///< By node: that of its zone.
  Welfare welfare;
};

/// The prices at which the lines' operator trades.
inline const Vector& operators_prices(const NetworkPoint& point) {
  return point.transport_prices.size() > 0 ? point.transport_prices : point.prices;
}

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

  /// Calls `body(cost, capacity, output)` for each of a supply's plants. The cost includes caps and taxes.
  template <class Body>
  void for_plants(Plants plants, const Body& body) const {
    for (const Market::Plant& plant : plants) {
      const Index k = &plant - market.plants.data();
      body(plant.marginal_cost + period.levy(k, point.cap_prices), plant.capacity, point.dispatch[k]);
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
