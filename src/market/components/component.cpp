#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

const auto& components() {
  static const std::array all{&demand_component(), &line_component(),  &trade_component(),
                              &supply_component(), &store_component(), &limit_component(),
                              &cap_component()};
  return all;
}

}  // namespace

void Stage::deliver(int amount, Index supply, double sign) const {
  const Market::Supply& s = market.supply[supply];
  statement.enter(amount, balances[s.commodity], sign);
  const int outlet = outlets.empty() ? -1 : outlets[supply - first_supply];
  if (outlet < 0) return;
  model.is_bilateral ? statement.enter(amount, outlet, sign)
                     : statement.sell(amount, outlet, s.conduct, sign, true);
}

void Teller::state(const Period& period) { state(period, 0, std::ssize(period.market.supply), true); }

void Teller::state(const Period& period, Index first_supply, Index end_supply, bool lists_plants) {
  auto stage = std::make_unique<Stage>(Stage{statement_, model_, period, purpose_,
                                             latest_ ? latest_.get() : first_.get(), first_.get(),
                                             first_supply, end_supply, lists_plants});
  statement_.begin(period, count_++);
  for (const Component* component : components()) component->state(*stage);
  (first_ ? latest_ : first_) = std::move(stage);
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
