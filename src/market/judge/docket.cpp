#include "market/judge/docket.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/disjoint_sets.hpp"
#include "market/model/outcome.hpp"
#include "market/model/outlook.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double speck_share = 1e-3;  // Of the amounts in an island.

// Where next to nothing is traded, the tables tell what is small: by the demand curve, or by the yardstick to
// which the sparse assembler's tolerance is relative.
constexpr double share_of_satiation = 1e-9;
constexpr double share_of_intercept = 1e-4;
constexpr double share_of_yardstick = 2e-2;

/// One term for each decision, and none that is 0.
void gather(Terms& terms) {
  std::sort(terms.begin(), terms.end());
  for (std::size_t k = 1; k < terms.size(); ++k) {
    if (terms[k].first == terms[k - 1].first) terms[k].second += std::exchange(terms[k - 1].second, 0);
  }
  std::erase_if(terms, [](const auto& term) { return term.second == 0; });
}

}  // namespace

Sizes::Sizes(const Case& judged) {
  const Model& model = judged.model;
  const std::vector<int>& island_of = model.topology->island_of;
  const auto firms = static_cast<double>(std::max(1, model.firm_count()));
  amounts = specks.setZero(std::ssize(model.topology->islands));
  double hours = 0;
  for (std::size_t t = 0; t < judged.points.size(); ++t) {
    const Period& period = *judged.periods[t];
    const NetworkPoint& point = judged.points[t];
    Vector made = totals_of(period.market, point.quantities.cwiseAbs());
    for (Index k = 0; k < point.discharge.size(); ++k)
      made[model.stores[k].node] += std::abs(point.discharge[k]);
    const auto converted = fields::converted.in(point);
    for (Index k = 0; k < converted.size(); ++k) {
      for (const auto& [node, gain] : model.converters[k].ends)
        made[node] += std::abs(period.at(gain) * converted[k]);
    }
    for (int n = 0; n < model.node_count(); ++n) {
      const Market::Demand& curve = period.consumers[n].curve;
      const double satiation =
          curve.slope > 0 && judged.is_bare ? std::abs(curve.intercept) / curve.slope : 0;
      const double amount = std::max({made[n], std::abs(point.totals[n]), share_of_satiation * satiation});
      amounts[island_of[n]] = std::max({amounts[island_of[n]], amount, satiation});
      specks[island_of[n]] =
          std::max(specks[island_of[n]], speck_share * amount / (judged.is_bare ? firms : 1));
      if (!std::isfinite(point.prices[n])) continue;
      const double here = std::max(std::abs(point.prices[n]), share_of_intercept * std::abs(curve.intercept));
      price = std::max(price, here);
      if (judged.is_bare) mean_turnover += period.hours * here * amount / firms;
    }
    hours += period.hours;
  }
  if (!judged.is_bare) {
    const Yardstick usual = yardstick_of(*judged.periods[0]);
    price = std::max(price, share_of_yardstick * usual.price);
    specks = specks.cwiseMax(share_of_yardstick * usual.amount);
    amounts = amounts.cwiseMax(share_of_yardstick * usual.amount);
    operators_turnover = price * amounts.maxCoeff();
    mean_turnover = hours * operators_turnover / firms;
  }
  amounts = (amounts.array() > 0).select(amounts, 1);
  price = std::max(price, 1e-100);
}

void Docket::begin(const Period& /*period*/, int t) {
  t_ = t;
  totals_ = totals_without_bids(case_.model, case_.points[t]);
}

double Docket::value_in(Slot slot) const { return slot.field->in(case_.points[t_])[slot.index]; }

void Docket::test(int owner, int node, Label label, double value, Interval range, double size) {
  const double slack = case_.tolerance * std::max(size, std::abs(value));
  if (std::isfinite(value) && value >= range.low - slack && value <= range.high + slack) return;
  const std::string wanted = range.low == range.high ? fmt::format("but should be {:.10g}", range.low)
                             : value < range.low     ? fmt::format("below its minimum of {:.10g}", range.low)
                                                 : fmt::format("above its maximum of {:.10g}", range.high);
  breaches.push_back(
      {std::max(owner, -1),
       fmt::format("{}{} {} is {:.10g}, {}", case_.model.when(case_.periods[t_]->number), label.what,
                   label.name != nullptr ? in_quotes(*label.name) : case_.model.named_node(node), value,
                   wanted)});
}

int Docket::add_decision(int owner, int node, double x, Slot slot, double unit) {
  plan_.decisions.push_back({.x = x,
                             .hours = case_.periods[t_]->hours,
                             .size = unit * sizes_.amounts[island_of(node)],
                             .friction = case_.tolerance * sizes_.price / unit});
  origins_.push_back({owner, t_, slot});
  specks_.push_back(unit * sizes_.specks[island_of(node)]);
  return static_cast<int>(origins_.size()) - 1;
}

int Docket::decide(const Amount& amount) {
  const int number = add_decision(amount.owner, amount.node, value_in(amount.slot) / amount.slot.scale,
                                  amount.slot, amount.is_level ? case_.periods[t_]->duration : 1);
  Decision& d = plan_.decisions.back();
  if (amount.hours > 0) d.hours = amount.hours;
  d.range = amount.range;
  d.margin = -d.hours * amount.cost;
  d.kink = amount.kink;
  d.rising_cost = amount.cost_slope > 0
                      ? &cost_curves_.emplace_back(Market::Supply{.cost_scale = 1 / amount.cost_slope})
                      : amount.rising_cost;
  d.steps = amount.steps;
  test(amount.owner, amount.node, amount.label, d.x, d.range, specks_.back());
  return number;
}

int Docket::add(const Row& row) {
  sums_.push_back({row, t_, row.owner == nobody ? value_in(row.price) / row.price.scale : 0});
  return static_cast<int>(sums_.size()) - 1;
}

int Docket::consume(int node, bool may_be_negative) {
  if (!case_.is_bare) test_consumers(node, may_be_negative);
  if (case_.model.has_price_caps) test_rationing(node);
  const double total = totals_[node] - unserved_at(node);
  const int row = add({nobody,
                       node,
                       {total, total},
                       case_.periods[t_]->hours,
                       {case_.model.is_bilateral ? "the sum of the sales at" : "what arrives at"},
                       {&fields::prices, node}});
  sums_[row].size = std::abs(unserved_at(node));
  return row;
}

double Docket::unserved_at(int node) const {
  return case_.model.has_price_caps ? value_in({&fields::unserved, node}) : 0;
}

void Docket::test_rationing(int node) {
  const double cap = case_.periods[t_]->consumers[node].price_cap;
  const double unserved = unserved_at(node);
  const double speck = std::max(sizes_.specks[island_of(node)], std::abs(totals_[node]));
  test(nobody, node, {"what is unserved at"}, unserved, {0, cap < infinity ? totals_[node] : 0}, speck);
  if (cap == infinity) return;
  test(nobody, node, {"by its cap, the price at"}, case_.points[t_].prices[node],
       {unserved > case_.tolerance * speck ? cap : -infinity,
        totals_[node] - unserved > case_.tolerance * speck ? cap : infinity},
       speck_share * sizes_.price);
}

void Docket::test_consumers(int node, bool may_be_negative) {
  const Consumers& consumers = case_.periods[t_]->consumers[node];
  const double total = totals_[node];
  const double price = std::min(case_.points[t_].prices[node], consumers.price_cap);
  const double speck = sizes_.specks[island_of(node)];
  if (consumers.kind != Consumers::linear) {
    const double wanted = consumers.quantity_at(price);
    return test(nobody, node, {"the consumption at"}, total, {wanted, wanted}, speck);
  }
  if (!may_be_negative)
    test(nobody, node, {"the consumption at"}, total, {consumers.quantity, infinity}, speck);
  const double on_curve = price_at(consumers.curve, total - consumers.quantity).value;
  const bool is_priced_out = !may_be_negative && total - consumers.quantity <= case_.tolerance * speck;
  test(nobody, node, {"by its demand, the price at"}, price, {on_curve, is_priced_out ? infinity : on_curve},
       std::max(std::abs(consumers.curve.intercept), speck_share * sizes_.price));
}

int Docket::add_position(int firm, std::span<const int> nodes, double contracted, bool /*is_single*/) {
  const std::vector<Consumers>& consumers = case_.periods[t_]->consumers;
  const NetworkPoint& point = case_.points[t_];
  const bool is_apart = case_.model.is_apart(*case_.periods[t_], nodes[0]);
  const bool is_on_curve =
      is_apart && consumers[nodes[0]].kind == Consumers::isoelastic && point.totals[nodes[0]] > 0;
  double softness =
      is_on_curve ? consumers[nodes[0]].curve.elasticity * point.totals[nodes[0]] / point.prices[nodes[0]]
                  : 0;
  for (const int n : is_on_curve ? std::span<const int>() : nodes)
    softness += consumers[n].softness(point.prices[n]);
  double below_cap = infinity;
  for (const int n : nodes) {
    if (!consumers[n].is_capped()) continue;
    const double speck = std::max(sizes_.specks[island_of(n)], totals_[n]);
    if (unserved_at(n) > case_.tolerance * speck) return -1;  // Then the price stays, whatever it does.
    const double gap = consumers[n].price_cap - point.prices[n];
    below_cap = std::min(below_cap, gap > case_.tolerance * consumers[n].price_cap ? gap : 0);
  }
  if (!((softness > 0 || below_cap < infinity) && softness < infinity)) return -1;
  has_beliefs = has_beliefs || !is_apart;
  positions_.push_back({firm, t_, nodes[0], 1 / softness, -contracted, is_on_curve, below_cap});
  return static_cast<int>(positions_.size()) - 1;
}

void Docket::enter(int amount, int row, double coefficient) {
  Sum& sum = sums_[row];
  Decision& d = plan_.decisions[amount];
  sum.value += coefficient * d.x;
  sum.size += std::abs(coefficient) * std::max(std::abs(d.x), specks_[amount]);
  sum.largest_coefficient = std::max(sum.largest_coefficient, std::abs(coefficient) / d.hours);
  if (sum.row.owner != nobody) return void(sum.terms.emplace_back(amount, coefficient));
  const double payment = sum.row.weight * coefficient * sum.price;
  d.margin += payment;
  if (sum.row.price.field == &fields::prices) turnovers[origins_[amount].owner] += std::abs(payment * d.x);
}

void Docket::sell(int amount, int position, double conduct, double sign, bool counts) {
  Position& held = positions_[position];
  held.sellers.emplace_back(amount, sign * conduct);
  if (!counts) return;
  held.terms.emplace_back(amount, sign);
  held.value += sign * plan_.decisions[amount].x;
  held.least_conduct = std::min(held.least_conduct, conduct);
}

void Docket::charge(int amount, double cost, Index /*parameter*/, double /*slope*/) {
  plan_.decisions[amount].margin -= plan_.decisions[amount].hours * cost;
}

void Docket::repeat(Slot slot, int amount, Label label) {
  const double first = plan_.decisions[amount].x;
  test(origins_[amount].owner, -1, label, value_in(slot), {first, first}, specks_[amount]);
}

void Docket::require_price(Slot slot, Interval range, double size, Label label) {
  test(nobody, -1, label, value_in(slot), range, speck_share * sizes_.price / size);
}

void Docket::share_price(Slot slot, int row, double size, Label label) {
  const double price = sums_[row].price * sums_[row].row.price.scale;
  require_price(slot, {price, price}, size, label);
}

void Docket::close(Sum& sum) {
  t_ = sum.t;
  const Row& row = sum.row;
  gather(sum.terms);
  if (row.penalty > 0) {
    sum.terms.emplace_back(add_decision(row.owner, row.node, sum.value, {}, 1), -1);
    plan_.decisions.back().kink = {row.range.low, row.penalty};
    return plan_.rules.push_back({std::move(sum.terms)});
  }
  const auto subject = std::find_if(sum.terms.begin(), sum.terms.end(),
                                    [&](const auto& term) { return term.first == row.subject; });
  const double priced_end = sum.price * row.weight < 0 ? row.range.high : row.range.low;
  const bool has_price =
      row.owner == nobody && row.range.low < row.range.high && std::isfinite(priced_end) &&
      std::abs(sum.price * row.weight) * sum.largest_coefficient > case_.tolerance * sizes_.price;
  if (subject != sum.terms.end()) {
    const double x = plan_.decisions[row.subject].x;
    const auto [low, high] = std::minmax({x - (sum.value - row.range.low) / subject->second,
                                          x - (sum.value - row.range.high) / subject->second});
    test(row.owner, row.node, row.label, x, {low, high}, sum.size / std::abs(subject->second));
  } else if (has_price) {
    const std::string what = fmt::format("as it has a price, {}", row.label.what);
    test(row.owner, row.node, {what, row.label.name}, sum.value, {priced_end, priced_end}, sum.size);
  } else if (row.owner != nobody || !case_.is_bare) {
    test(row.owner, row.node, row.label, sum.value, row.range, sum.size);
  }
  if (sum.terms.empty()) return;
  const bool is_equation = row.range.low == row.range.high;
  plan_.rules.push_back({std::move(sum.terms), is_equation
                                                   ? Interval{0, 0}
                                                   : Interval{std::min(row.range.low - sum.value, 0.0),
                                                              std::max(row.range.high - sum.value, 0.0)}});
}

PriceEffect Docket::effect_of(const Position& position, double conduct) const {
  const NetworkPoint& point = case_.points[t_];
  if (!position.is_on_curve) return PriceEffect(conduct * position.slope);
  return {case_.periods[t_]->consumers[position.node].curve.elasticity, point.prices[position.node],
          point.totals[position.node], conduct, position.value};
}

// Holding back leaves the price at the cap. Only what goes beyond today's total lowers it.
void Docket::close_at_cap(Position& position) {
  double conduct = 0;
  for (const auto& seller : position.sellers) conduct = std::max(conduct, std::abs(seller.second));
  if (conduct == 0) return;
  for (auto& seller : position.sellers) seller.second /= conduct;
  if (position.slope < infinity) {
    position.sellers.emplace_back(add_decision(position.firm, position.node, 0, {}, 1), -1);
    Decision& beyond = plan_.decisions.back();
    beyond.range = {0, infinity};
    beyond.margin = -beyond.hours * conduct * position.slope * position.value;
    beyond.effect = effect_of(position, conduct);
  } else if (position.below_cap > 0 || position.value < 0) {
    test(position.firm, position.node,
         {"as demand is fixed and a trifle would move the price, what it sells at"}, position.value, {0, 0},
         sizes_.amounts[island_of(position.node)]);
  }
  gather(position.sellers);
  if (!position.sellers.empty())
    plan_.rules.push_back({std::move(position.sellers), {position.below_cap > 0 ? 0 : -infinity, 0}});
}

// What a firm adds lowers the price of what it sells already, and of itself.
void Docket::close(Position& position) {
  t_ = position.t;
  const Period& period = *case_.periods[t_];
  const bool is_capped = position.below_cap < infinity;
  if (position.slope == infinity || (position.below_cap == 0 && position.value > 0))
    return close_at_cap(position);
  if (is_capped && position.value < -case_.tolerance * sizes_.amounts[island_of(position.node)])
    capped_buyers.insert(position.firm);
  for (const auto& [amount, conduct] : position.sellers)
    plan_.decisions[amount].margin -= period.hours * conduct * position.slope * position.value;
  if (position.terms.empty() || position.least_conduct == 0) return;
  int moved = position.terms[0].first;
  const bool meets_cap = is_capped && position.value > 0 && case_.model.is_apart(period, position.node);
  if (meets_cap || position.terms.size() > 1 || position.terms[0].second != 1) {
    moved = add_decision(position.firm, position.node, 0, {}, 1);
    if (meets_cap) {  // Once the price has risen to the cap, each further unit held back forgoes that price.
      const Consumers& consumers = period.consumers[position.node];
      plan_.decisions[moved].range.low =
          std::min(0.0, consumers.quantity_at(consumers.price_cap) - case_.points[t_].totals[position.node]) /
          position.least_conduct;
      position.terms.emplace_back(add_decision(position.firm, position.node, 0, {}, 1), -1);
      plan_.decisions.back().range.high = 0;
      plan_.decisions.back().margin =
          period.hours * (position.below_cap + position.least_conduct * position.slope * position.value);
    }
    position.terms.emplace_back(moved, -1);
    gather(position.terms);
    plan_.rules.push_back({std::move(position.terms)});
  }
  plan_.decisions[moved].effect = effect_of(position, position.least_conduct);
}

void Docket::close() {
  for (Sum& sum : sums_) close(sum);
  for (Position& position : positions_) close(position);
  sums_ = {};
  positions_ = {};
}

void Docket::for_pieces(const std::function<void(Plan, const std::vector<Origin>&)>& body) const {
  const std::vector<Decision>& decisions = plan_.decisions;
  DisjointSets tied(std::ssize(decisions));
  for (const OwnRule& rule : plan_.rules) {
    for (const auto& term : rule.terms) tied.join(term.first, rule.terms[0].first);
  }
  std::map<int, std::pair<Plan, std::vector<Origin>>> pieces;
  for (int k = 0; k < std::ssize(decisions); ++k) {
    if (!decisions[k].rests()) pieces.try_emplace(tied.root_of(k));
  }
  std::vector<int> place(decisions.size());
  for (int k = 0; k < std::ssize(decisions) && !pieces.empty(); ++k) {
    const auto piece = pieces.find(tied.root_of(k));
    if (piece == pieces.end()) continue;
    place[k] = static_cast<int>(piece->second.second.size());
    piece->second.first.decisions.push_back(decisions[k]);
    piece->second.second.push_back(origins_[k]);
  }
  for (const OwnRule& rule : plan_.rules) {
    const auto piece = pieces.find(tied.root_of(rule.terms[0].first));
    if (piece == pieces.end()) continue;
    for (auto& term : piece->second.first.rules.emplace_back(rule).terms) term.first = place[term.first];
  }
  for (auto& [first, piece] : pieces) body(std::move(piece.first), piece.second);
}

}  // namespace semistar::detail
