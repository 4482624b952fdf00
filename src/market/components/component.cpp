#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

const auto& components() {
  static const std::array all{&demand_component(), &bid_component(),       &investment_component(),
                              &line_component(),   &trade_component(),     &supply_component(),
                              &store_component(),  &converter_component(), &limit_component(),
                              &cap_component(),    &rule_component()};
  return all;
}

}  // namespace

void Stage::deliver(int amount, Index supply, double sign) const {
  const Market::Supply& s = market.supply[supply];
  statement.enter(amount, balances[s.commodity], sign);
  const int outlet = outlets.empty() ? -1 : outlets[supply - first_supply];
  if (outlet < 0) return;
  model.is_bilateral ? statement.enter(amount, outlet, sign)
                     : statement.sell(amount, outlet, conduct_of(s.firm, s.conduct), sign, true);
}

int Stage::decide(Amount amount, int project, Interval per_built) const {
  if (project < 0 || purpose == booking) return statement.decide(amount);
  const Interval existing = amount.range;
  const bool low_moves = per_built.low != 0 && std::isfinite(existing.low + per_built.low);
  const bool high_moves = per_built.high != 0 && std::isfinite(existing.high + per_built.high);
  if (low_moves) amount.range.low = -infinity;
  if (high_moves) amount.range.high = infinity;
  const int number = statement.decide(amount);
  if (low_moves) bound(amount, number, -1, existing.low, project, per_built.low);
  if (high_moves) bound(amount, number, 1, existing.high, project, per_built.high);
  return number;
}

int Stage::bound(const Amount& amount, int number, int side, double existing, int project,
                 double per_built) const {
  if (project >= 0 && built[project] < 0) {
    statement.use_free(project, number, existing, per_built);
    return -1;
  }
  const bool is_capacity = amount.shadow_price.field != nullptr && (side > 0 || amount.is_two_way);
  const int row =
      statement.add({.owner = amount.owner,
                     .node = amount.node,
                     .range = side > 0 ? Interval{-infinity, existing} : Interval{existing, infinity},
                     .weight = -side * period.hours / (amount.is_level ? period.duration : 1),
                     .label = amount.label,
                     .subject = number,
                     .shadow_price = is_capacity ? amount.shadow_price : Slot()});
  statement.enter(number, row, 1);
  if (project >= 0) statement.enter(built[project], row, -per_built);
  if (is_capacity) statement.shift(row, amount.capacity_parameter, side);
  return row;
}

void Teller::state(const Period& period) { state(period, 0, std::ssize(period.market.supply), true); }

void Teller::state(const Period& period, Index first_supply, Index end_supply, bool lists_plants) {
  auto stage =
      std::make_unique<Stage>(Stage{statement_, model_, period, purpose_,
                                    period.number == period.first_of_scenario ? nullptr : latest_.get(),
                                    memory_, first_supply, end_supply, lists_plants});
  statement_.begin(period, count_++);
  for (const Component* component : components()) component->state(*stage);
  latest_ = std::move(stage);
}

NetworkPoint blank_point(const Model& model, const Period& period) {
  NetworkPoint point;
  for (const Component* component : components()) component->shape(model, period, point);
  return point;
}

void complete_point(const Model& model, const Period& period, NetworkPoint& point) {
  for (const Component* component : components()) component->complete(model, period, point);
}

std::vector<ResultTable> result_tables(const Model& model) {
  std::vector<ResultTable> tables;
  supply_component().add_tables(model, tables);
  for (const Component* component : components()) {
    if (component != &supply_component()) component->add_tables(model, tables);
  }
  return tables;
}

}  // namespace semistar::detail
