#include "report/findings/findings.hpp"

namespace semistar::detail {

void Findings::add(const Outcome& outcome, const Outcome* price_takers) {
  if (!outcome.is_solved) return;
  if (price_takers != nullptr) competitive.add(*price_takers);
  place = outcome.model.place;
  if (actual.count == 0) calendar = outcome.model.calendar;
  supply_curve.add(outcome, actual.count);
  timeline.add(outcome, actual.count);
  add_market_power(outcome, power, context_);
  actual.add(outcome);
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
