#include "report/findings/tally.hpp"

namespace semistar::detail {

void Tally::begin(const Outcome& outcome) {
  names = outcome.market.names;
  places.resize(outcome.point.prices.size());
  outputs.setZero(std::ssize(names->firms));
  profits = outputs;
  line_prices.setZero(outcome.point.line_prices.size());
  cap_prices.setZero(outcome.point.cap_prices.size());
  for (std::size_t k = 0; k < outcome.model.members.size(); ++k) {
    const std::string& owner = names->firms[outcome.model.owner_of[k]];
    if (owner != outcome.model.members[k]) owners[outcome.model.members[k]] = owner;
  }
}

void Tally::add_consumers(const Consumers& consumers, double price, double total, double hours) {
  const Market::Demand& curve = consumers.curve;
  const double surplus = consumers.surplus(total);
  welfare.consumer_surplus += hours * surplus;
  if (std::isfinite(surplus)) {
    finite_surplus_ += hours * surplus;
    return;
  }
  endless_demand_ += hours * Eigen::Vector3d(consumers.quantity, curve.scale, curve.scale * curve.elasticity);
  const double on_curve = total - consumers.quantity;
  finite_surplus_ -=
      hours * (consumers.quantity * price +
               (consumers.kind != Consumers::isoelastic ? -curve.slope * on_curve * on_curve / 2
                : curve.elasticity == 1                 ? curve.scale * std::log(price)
                                                        : price * on_curve / (1 - curve.elasticity)));
}

void Tally::add(const Outcome& outcome) {
  constexpr double rounding_of_cap = 1e-8;
  if (count++ == 0) begin(outcome);
  const double hours = outcome.period.hours;
  const Vector totals = totals_without_bids(outcome.model, outcome.point);
  welfare.consumer_surplus += outcome.books.surplus_beside_curves;
  finite_surplus_ += outcome.books.surplus_beside_curves;
  unserved += hours * fields::unserved.in(outcome.point).sum();
  bool is_at_cap = false;
  line_prices += outcome.point.line_prices;
  cap_prices += hours * outcome.point.cap_prices;
  for (Index n = 0; n < outcome.point.prices.size(); ++n) {
    const double price = outcome.point.prices[n];
    if (std::isnan(price)) continue;
    is_at_cap = is_at_cap || price >= (1 - rounding_of_cap) * outcome.period.consumers[n].price_cap;
    Place& place = places[n];
    place.spending += hours * price * outcome.point.totals[n];
    place.consumption += hours * outcome.point.totals[n];
    place.price_hours += hours * price;
    place.hhi_hours += hours * outcome.books.hhi[n];
    place.hours += hours;
    add_consumers(outcome.period.consumers[n], price, totals[n], hours);
  }
  for (Index i = 0; i < outcome.point.quantities.size(); ++i)
    outputs[outcome.market.supply[i].firm] += hours * outcome.point.quantities[i];
  hours_at_price_cap += is_at_cap ? hours : 0;
  profits += outcome.books.profits;
  welfare.congestion_rent += outcome.books.welfare.congestion_rent;
  welfare.cap_revenue += outcome.books.welfare.cap_revenue;
  welfare.profit = profits.sum();
  if (keeps_moments_)
    moments.push_back({outcome.point.prices, outcome.point.totals, outcome.books.hhi, hours});
}

Tally::Place Tally::all_places() const {
  Place all;
  double hhi = 0;
  double weights = 0;
  for (const Place& place : places) {
    for (const auto field :
         {&Place::spending, &Place::consumption, &Place::price_hours, &Place::hhi_hours, &Place::hours})
      all.*field += place.*field;
    if (place.spending == 0) continue;
    hhi += std::abs(place.spending) * place.hhi();
    weights += std::abs(place.spending);
  }
  if (weights > 0) all.hhi_hours = all.hours * hhi / weights;
  return all;
}

double Tally::consumers_gain(const Tally& before) const {
  constexpr double rounding = 1e-11;  // Of sums in another order.
  const bool is_same_demand =
      ((endless_demand_ - before.endless_demand_).array().abs() <= rounding * endless_demand_.array().abs())
          .all();
  return is_same_demand ? finite_surplus_ - before.finite_surplus_ : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace semistar::detail
