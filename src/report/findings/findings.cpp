#include "report/findings/findings.hpp"

namespace semistar::detail {

void Findings::add(const Outcome& outcome, const Outcome* price_takers) {
  if (!outcome.is_solved) return;
  if (price_takers != nullptr) competitive.add(*price_takers);
  place = outcome.model.place;
  if (actual.count == 0) {
    calendar = outcome.model.calendar;
    line_names = outcome.model.line_names;
    atomistic = outcome.model.atomistic;
    has_products = outcome.model.logit != nullptr;
    leader = outcome.model.leader;
  }
  if (!has_products) {
    supply_curve.add(outcome, actual.count);
    timeline.add(outcome, actual.count);
  }
  add_market_power(outcome, tests_grid, power, context_);
  congestion.add(outcome, tests_relief, context_);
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
    return Comparison{other->tally, actual, "before the merger",
                      merger && merger->merged ? "after the remedy" : "after it"};
  return Comparison{actual, other->tally, "this market", other->label};
}

}  // namespace semistar::detail
