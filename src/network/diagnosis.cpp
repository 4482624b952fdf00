#include "network/diagnosis.hpp"

#include <fmt/format.h>

#include <set>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t most_named_nodes = 5;
constexpr double faded_demand = 1e-12;  // Of the usual amount.

std::string node_list(const Network::Model& model, const std::set<int>& nodes) {
  std::vector<std::string> names;
  for (auto node = nodes.begin(); node != nodes.end() && names.size() < most_named_nodes; ++node)
    names.push_back(in_quotes(model.names->commodities[*node]));
  return fmt::format(
      "{} {}{}", model.place, fmt::join(names, ", "),
      nodes.size() > names.size() ? fmt::format(" and {} more", nodes.size() - names.size()) : "");
}

[[noreturn]] void refuse_balances(const Game& game, const std::vector<Duty>& conflict) {
  const Network::Model& model = game.model;
  std::set<int> nodes;
  std::set<int> with_fixed_demand;
  const Duty* first_fixed = nullptr;
  for (const Duty& duty : conflict) {
    if (duty.kind != Duty::balance) continue;
    nodes.insert(duty.index);
    if (game.periods[duty.period].consumers[duty.index].quantity == 0) continue;
    with_fixed_demand.insert(duty.index);
    if (first_fixed == nullptr) first_fixed = &duty;
  }
  if (first_fixed != nullptr) {
    const Period& period = game.periods[first_fixed->period];
    model.refuse(
        "demand", period.consumers[first_fixed->index].row, period.number,
        fmt::format(
            "the fixed demand at {} cannot be met with any output that the plants, lines and storage allow",
            node_list(model, with_fixed_demand)));
  }
  const Period& period = game.periods[std::max(0, conflict[0].period)];
  const auto& supply = period.market.supply;
  const auto forced = std::find_if(supply.begin(), supply.end(), [&](const Market::Supply& s) {
    return (s.min > 0 || s.max < 0) && (nodes.empty() || nodes.contains(s.commodity));
  });
  model.refuse(
      "supply", forced != supply.end() ? period.supply_rows[forced - supply.begin()] : 1, period.number,
      fmt::format("the output that min and max call for cannot be made or carried away{}, given the plants' "
                  "ramps, the lines and the storage",
                  nodes.empty() ? "" : " at " + node_list(model, nodes)));
}

[[noreturn]] void refuse_duty(const Game& game, const Duty& duty) {
  const Network::Model& model = game.model;
  const int period = duty.period < 0 ? -1 : game.periods[duty.period].number;
  if (duty.kind == Duty::cap) {
    const Cap& cap = model.caps[duty.index];
    model.refuse(
        "caps", cap.row, period,
        fmt::format("cap {} cannot hold: the output that fixed demand, min and limits call for uses more "
                    "than its max of {}",
                    in_quotes(cap.name), cap.max));
  }
  const Market::Limit& limit = game.periods[duty.period].market.limits[duty.index];
  model.refuse(
      "limits", limit.line, period,
      fmt::format(
          "firm {} cannot meet its limit {} with any output that its other limits and the market allow",
          in_quotes(model.names->firms[limit.firm]), in_quotes(model.names->limits[limit.name])));
}

void note_runaway(const Game& game, int unknown, Result& result) {
  std::string where = "a price or an output";
  for (std::size_t t = 0; t < game.slots.size(); ++t) {
    for (int n = 0; n < game.model.node_count(); ++n) {
      if (unknown != game.slots[t].prices[n]) continue;
      where =
          fmt::format("{}the price at {}", game.model.when(game.periods[t].number), game.model.named_node(n));
    }
  }
  result.status = Status::no_equilibrium;
  result.message = fmt::format(
      "no equilibrium was found: {} grows without end. That happens where too few firms face inelastic "
      "demand, where "
      "nothing can reach isoelastic demand, and where a firm can make any amount below the price",
      where);
}

}  // namespace

// Limits and caps join in turn, so that they are not blamed for what fails without them.
void refuse_if_impossible(const Game& game) {
  for (const Duty::Kind last : {Duty::balance, Duty::limit, Duty::cap}) {
    const auto is_last = [last](const Duty& duty) { return duty.kind == last; };
    if (std::none_of(game.duties.begin(), game.duties.end(), is_last)) continue;
    std::vector<int> prices;
    for (const Duty& duty : game.duties) {
      if (duty.kind <= last) prices.push_back(duty.unknown);
    }
    const std::vector<int> found = game.conditions.find_conflict(prices);
    const std::set<int> in_conflict(found.begin(), found.end());
    std::vector<Duty> conflict = game.duties;
    std::erase_if(conflict, [&](const Duty& duty) { return !in_conflict.contains(duty.unknown); });
    if (conflict.empty()) continue;
    const auto culprit = std::find_if(conflict.begin(), conflict.end(), is_last);
    if (last == Duty::balance || culprit == conflict.end()) refuse_balances(game, conflict);
    refuse_duty(game, *culprit);
  }
}

void reject_if_demand_has_faded(const Game& game, Result& result) {
  for (const auto& [price, scale, elasticity] : game.conditions.curves().demands) {
    const double quantity = scale * std::pow(result.x[price] * game.conditions.unit(price), -elasticity);
    if (quantity < faded_demand * game.conditions.row_unit(price)) return note_runaway(game, price, result);
  }
}

void explain_runaway(const Game& game, Result& result) {
  constexpr std::string_view lead = "ran away: x[";
  const std::size_t at = result.message.find(lead);
  if (at == std::string::npos) return;
  const int unknown = std::stoi(result.message.substr(at + lead.size()));
  const auto is_flat = [](const Period& period) {
    return std::any_of(period.consumers.begin(), period.consumers.end(),
                       [](const Consumers& c) { return c.kind == Consumers::linear && c.curve.slope == 0; });
  };
  const bool may_have_none = !game.conditions.curves().demands.empty() ||
                             std::any_of(game.periods.begin(), game.periods.end(), is_flat);
  if (may_have_none) note_runaway(game, unknown, result);
}

}  // namespace semistar::detail
