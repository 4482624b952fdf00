#pragma once

#include "market/accounts.hpp"
#include "market/welfare.hpp"
#include "network/model.hpp"

namespace semistar::detail {

/// The money of a period, over all its hours, and what else follows from its point.
struct Books {
  Books(const Network::Model& model, const Period& period, const NetworkPoint& point);

  std::vector<Account> supply;  ///< What a plant pays for caps is a cost of production.
  Vector unit_values;           ///< By supply: what a unit of its output brings.
  Vector store_profits;
  Vector profits;  ///< By firm, with its storage.
  Vector rents;    ///< By line.
  Vector cap_uses;
  Vector hhi;  ///< By node: that of its zone.
  Welfare welfare;
};

/// A period of a result.
struct Outcome {
  Outcome(const Network::Model& model, const Period& its_period, const NetworkPoint& its_point)
      : period(its_period), point(its_point), books(model, its_period, its_point) {}

  const Period& period;
  const NetworkPoint& point;
  Books books;
};

/// The prices at which the lines' operator trades.
inline const Vector& operators_prices(const NetworkPoint& point) {
  return point.transport_prices.size() > 0 ? point.transport_prices : point.prices;
}

}  // namespace semistar::detail
