#pragma once

#include "semistar/market.hpp"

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

/// The area between the curve and its price at this total.
double consumer_surplus(const Market::Demand& demand, double total);

Welfare welfare_of(const Market& market, const Vector& quantities, const Vector& prices, Context& context);

}  // namespace semistar::detail
