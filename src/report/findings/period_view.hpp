#pragma once

#include "network/books.hpp"

namespace semistar::detail {

/// One solved period of any market, with or without a network. What it refers to must outlast it.
struct PeriodView {
  PeriodView(const Market& plain, const Equilibrium& equilibrium)
      : market(plain),
        quantities(equilibrium.result.x),
        prices(equilibrium.prices),
        totals(equilibrium.totals),
        hhi(equilibrium.hhi) {}

  PeriodView(const Network::Model& network, const Outcome& its_outcome)
      : market(its_outcome.period.market),
        quantities(its_outcome.point.quantities),
        prices(its_outcome.point.prices),
        totals(its_outcome.point.totals),
        hhi(its_outcome.books.hhi),
        hours(its_outcome.period.hours),
        model(&network),
        outcome(&its_outcome) {}

  /// Without a network, each commodity is a zone and an island of its own.
  [[nodiscard]] int zone_of(int place) const {
    return model != nullptr ? model->topology->zone_of[place] : place;
  }
  [[nodiscard]] Index zone_count() const {
    return model != nullptr ? std::ssize(model->topology->zones) : prices.size();
  }

  [[nodiscard]] Consumers consumers(Index place) const {
    if (outcome != nullptr) return outcome->period.consumers[place];
    const Market::Demand& curve = market.demand[place];
    return {curve.is_isoelastic() ? Consumers::isoelastic : Consumers::linear, curve};
  }

  /// What a unit of a supply's output is sold for.
  [[nodiscard]] double unit_value(Index supply) const {
    return outcome != nullptr ? outcome->books.unit_values[supply] : prices[market.supply[supply].commodity];
  }

  /// Calls `body(cost, capacity, output)` for each of a supply's plants. The cost includes caps and taxes.
  template <class Body>
  void for_plants(Index supply, Plants plants, const Body& body) const {
    dispatch(plants, quantities[supply], [&](const Market::Plant& plant, double output) {
      if (outcome == nullptr) return body(plant.marginal_cost, plant.capacity, output);
      const Index k = &plant - market.plants.data();
      body(plant.marginal_cost + outcome->period.uses.col(k).dot(outcome->point.cap_prices), plant.capacity,
           outcome->point.dispatch[k]);
    });
  }

  const Market& market;
  const Vector& quantities;
  const Vector& prices;
  const Vector& totals;
  const Vector& hhi;
  double hours = 1;
  const Network::Model* model = nullptr;  ///< Null without a network, as is the next.
  const Outcome* outcome = nullptr;
};

}  // namespace semistar::detail
