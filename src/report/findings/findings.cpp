#include "report/findings/findings.hpp"

namespace semistar::detail {

void Findings::add(const PeriodView& view) {
  if (view.model != nullptr) place = view.model->place;
  supply_curve.add(view, actual.count);
  timeline.add(view, actual.count);
  add_market_power(view, power, context_);
  actual.add(view);
}

void Findings::add(const Market& market, const Equilibrium& equilibrium, const Equilibrium* price_takers) {
  if (equilibrium.result.solved()) add({market, equilibrium});
  if (price_takers == nullptr || !price_takers->result.solved()) return;
  // Their costs of change count from their own output before.
  std::optional<Market> theirs;
  if (!actual.periods.empty()) {
    handover_.apply(theirs.emplace(market));
    handover_.remember(market, price_takers->result.x);
  }
  competitive.add({theirs ? *theirs : market, *price_takers});
}

void Findings::add(const Network::Model& model, const Outcome& outcome, const Outcome* price_takers) {
  add({model, outcome});
  if (price_takers != nullptr) competitive.add({model, *price_takers});
}

std::optional<Comparison> Findings::with_competition() const {
  if (!has_competitive() || !is_whole()) return {};
  return Comparison{competitive, actual, "price takers", "this market"};
}

std::optional<Comparison> Findings::comparison() const {
  if (!other) return asks_for_competitive ? with_competition() : std::nullopt;
  if (!other->failure.empty() || !is_whole()) return {};
  if (other->role == Scenario::Role::before_merger)
    return Comparison{other->tally, actual, "before the merger", "after it"};
  return Comparison{actual, other->tally, "this market", other->label};
}

}  // namespace semistar::detail
