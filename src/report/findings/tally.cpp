#include "report/findings/tally.hpp"

namespace semistar::detail {

void Tally::begin(const PeriodView& view) {
  names = view.market.names;
  places.resize(view.prices.size());
  outputs.setZero(std::ssize(names->firms));
  profits = outputs;
  for (std::size_t k = 0; view.model != nullptr && k < view.model->members.size(); ++k) {
    const std::string& owner = names->firms[view.model->owner_of[k]];
    if (owner != view.model->members[k]) owners[view.model->members[k]] = owner;
  }
}

void Tally::add_consumers(const Consumers& consumers, double price, double total, double hours) {
  const Market::Demand& curve = consumers.curve;
  const double surplus = consumers.quantity != 0 ? infinity : consumer_surplus(curve, total);
  welfare.consumer_surplus += hours * surplus;
  if (std::isfinite(surplus)) {
    finite_surplus_ += hours * surplus;
    return;
  }
  endless_demand_ += hours * Eigen::Vector3d(consumers.quantity, curve.scale, curve.scale * curve.elasticity);
  finite_surplus_ -= hours * (curve.elasticity == 1 ? curve.scale * std::log(price)
                                                    : price * total / (1 - curve.elasticity));
}

void Tally::add(const PeriodView& view) {
  if (count++ == 0) begin(view);
  const double hours = view.hours;
  for (Index n = 0; n < view.prices.size(); ++n) {
    const double price = view.prices[n];
    if (std::isnan(price)) continue;
    Place& place = places[n];
    place.spending += hours * price * view.totals[n];
    place.consumption += hours * view.totals[n];
    place.price_hours += hours * price;
    place.hhi_hours += hours * view.hhi[n];
    place.hours += hours;
    add_consumers(view.consumers(n), price, view.totals[n], hours);
  }
  for (Index i = 0; i < view.quantities.size(); ++i) {
    const int firm = view.market.supply[i].firm;
    outputs[firm] += hours * view.quantities[i];
    if (view.outcome == nullptr)
      profits[firm] += account_of(view.market, i, view.quantities[i], view.prices).profit();
  }
  if (view.outcome != nullptr) {
    profits += view.outcome->books.profits;
    welfare.congestion_rent += view.outcome->books.welfare.congestion_rent;
    welfare.cap_revenue += view.outcome->books.welfare.cap_revenue;
  }
  welfare.profit = profits.sum();
  if (keeps_moments_) moments.push_back({view.prices, view.totals, view.hhi, hours});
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
