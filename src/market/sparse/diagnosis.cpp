#include "market/sparse/diagnosis.hpp"

#include <fmt/format.h>

#include <set>

#include "market/sparse/search.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Obligation = Game::Obligation;

constexpr std::size_t most_named_nodes = 5;
constexpr double faded_demand = 1e-12;  // Of the usual amount.

std::string node_list(const Model& model, const std::set<int>& nodes) {
  std::vector<std::string> names;
  for (auto node = nodes.begin(); node != nodes.end() && names.size() < most_named_nodes; ++node)
    names.push_back(in_quotes(model.names->commodities[*node]));
  return fmt::format(
      "{} {}{}", model.place, fmt::join(names, ", "),
      nodes.size() > names.size() ? fmt::format(" and {} more", nodes.size() - names.size()) : "");
}

/// Refuses if a store's or a line's own rows are among those that conflict.
void refuse_physics(const Game& game, const std::vector<Obligation>& conflict) {
  const Model& model = game.model;
  for (const Obligation& duty : conflict) {
    const int period = game.periods[duty.period]->number;
    for (const Store& store : model.stores) {
      if (duty.name == &store.name)
        model.refuse("storage", store.row, period,
                     fmt::format("the level of {} cannot stay within its bounds", in_quotes(store.name)));
    }
    for (const Line& line : model.lines) {
      if (duty.name == &line.name)
        model.refuse(
            "lines", line.row, period,
            fmt::format(
                "the phase shifts in a loop with line {} drive more around it than the lines can carry",
                in_quotes(line.name)));
    }
  }
}

[[noreturn]] void refuse_balances(const Game& game, const std::vector<Obligation>& conflict) {
  const Model& model = game.model;
  std::set<int> nodes;
  std::set<int> with_fixed_demand;
  const Obligation* first_fixed = nullptr;
  for (const Obligation& duty : conflict) {
    if (duty.duty != Duty::balance) continue;
    nodes.insert(duty.index);
    if (game.periods[duty.period]->consumers[duty.index].quantity == 0) continue;
    with_fixed_demand.insert(duty.index);
    if (first_fixed == nullptr) first_fixed = &duty;
  }
  if (first_fixed != nullptr) {
    const Period& period = *game.periods[first_fixed->period];
    model.refuse(
        "demand", period.consumers[first_fixed->index].row, period.number,
        fmt::format(
            "the fixed demand at {} cannot be met with any output that the plants, lines and storage allow",
            node_list(model, with_fixed_demand)));
  }
  if (nodes.empty()) refuse_physics(game, conflict);
  const Period& period = *game.periods[conflict[0].period];
  const auto& supply = period.market.supply;
  for (std::size_t k = 0; k < period.details.size(); ++k) {
    const Market::Plant& plant = period.market.plants[k];
    if ((period.details[k].min > 0 || plant.capacity < 0) && nodes.contains(supply[plant.supply].commodity))
      model.refuse("plants", period.details[k].row, period.number,
                   fmt::format("the least output of plant {} and others cannot be used or carried away at {}",
                               in_quotes(model.names->plants[plant.name]), node_list(model, nodes)));
  }
  const auto forced = std::find_if(supply.begin(), supply.end(), [&](const Market::Supply& s) {
    return (s.min > 0 || s.max < 0) && (nodes.empty() || nodes.contains(s.commodity));
  });
  model.refuse(
      "supply", forced != supply.end() ? period.supply_rows[forced - supply.begin()] : 1, period.number,
      fmt::format("the output that min and max call for cannot be made or carried away{}, given the plants' "
                  "ramps, the lines and the storage",
                  nodes.empty() ? "" : " at " + node_list(model, nodes)));
}

[[noreturn]] void refuse_duty(const Game& game, const Obligation& duty) {
  const Model& model = game.model;
  const int period = game.periods[duty.period]->number;
  if (duty.duty == Duty::cap) {
    const Cap& cap = model.caps[duty.index];
    model.refuse(
        "caps", cap.row, cap.is_over_all ? -1 : period,
        fmt::format("cap {} cannot hold: the output that fixed demand, min and limits call for uses more "
                    "than its max of {}",
                    in_quotes(cap.name), cap.max));
  }
  if (duty.duty == Duty::rule) {
    const SideRule& rule = model.rules[duty.index];
    model.refuse("rules", rule.row, rule.scope == SideRule::Scope::period ? period : -1,
                 fmt::format("rule {} cannot hold with any output that the market and the other rules allow",
                             in_quotes(rule.name)));
  }
  const Market::Limit& limit = game.periods[duty.period]->market.limits[duty.index];
  model.refuse(
      "limits", limit.line, period,
      fmt::format(
          "firm {} cannot meet its limit {} with any output that its other limits and the market allow",
          in_quotes(model.names->firms[limit.firm]), in_quotes(model.names->limits[limit.name])));
}

/// The nodes from which lines can bring something to this one, itself included.
std::vector<bool> sources_of(const Model& model, int node) {
  std::vector<std::vector<int>> senders(model.node_count());
  for (const Line& line : model.lines) {
    if (line.may_carry()) senders[line.to].push_back(line.from);
    if (line.may_carry_back()) senders[line.from].push_back(line.to);
  }
  for (const Converter& converter : model.converters) {
    for (const Converter::End& end : converter.ends) {
      for (const Converter::End& other : converter.ends) senders[end.node].push_back(other.node);
    }
  }
  std::vector<bool> is_source(model.node_count());
  for (std::vector<int> next{node}; !next.empty();) {
    const int n = next.back();
    next.pop_back();
    if (is_source[n]) continue;
    is_source[n] = true;
    next.insert(next.end(), senders[n].begin(), senders[n].end());
  }
  return is_source;
}

/// Why the tables of a period leave a price without bound. Empty unless they show that.
std::string_view cause_of_endless_price(const Model& model, const Period& period, int node) {
  const auto is_mixed = [](const Consumers& c) { return c.kind >= Consumers::linear && !c.is_one_curve(); };
  if (period.consumers[node].kind != Consumers::isoelastic || model.is_intricate() ||
      std::any_of(period.consumers.begin(), period.consumers.end(), is_mixed))
    return {};
  const Topology& topology = *model.topology;
  const std::vector<bool> is_source = sources_of(model, node);
  const auto is_near = [&](const Store& store) { return is_source[store.node]; };
  const auto feeds = [&](const Consumers& c) {
    return c.quantity < 0 && is_source[&c - period.consumers.data()];
  };
  if (std::any_of(period.consumers.begin(), period.consumers.end(), feeds)) return {};
  std::map<int, double> least_conducts;  // By firm.
  bool is_forced = !period.market.contracted.empty() || !period.market.limits.empty();
  for_each_supply(period.market, [&](Index i, Plants plants) {
    const Market::Supply& s = period.market.supply[i];
    if (!is_source[s.commodity] || quantity_range(s, plants).high <= 0) return;
    double& least = least_conducts.try_emplace(s.firm, s.conduct).first->second;
    least = std::min(least, s.conduct);
    is_forced = is_forced || s.min > 0 ||
                s.unit_cost + (plants.empty() ? 0 : plants[0].marginal_cost) < s.change_cost;
  });
  if (std::any_of(model.stores.begin(), model.stores.end(), is_near)) return {};
  if (least_conducts.empty()) return "nothing can reach its demand";
  // Marginal revenue is 0 at a share of elasticity/conduct.
  double elasticity = 0;
  for (const int n : topology.zones[topology.zone_of[node]])
    elasticity = period.consumers[n].kind == Consumers::linear
                     ? infinity
                     : std::max(elasticity, period.consumers[n].curve.elasticity);
  double shares = 0;
  for (const auto& [firm, conduct] : least_conducts) shares += elasticity / conduct;
  const bool is_one_zone =
      topology.zones[topology.zone_of[node]].size() == topology.islands[topology.island_of[node]].size();
  return !is_forced && is_one_zone && shares <= 1 ? "too few firms face its inelastic demand" : "";
}

/// The one of which most is built or used, if that has left all sizes of the market behind.
const Project* endless_project(const Game& game, const Result& result) {
  if (game.model.projects.empty() || result.x.size() != game.conditions.size()) return nullptr;
  const Vector built = fields::built.in(game.points(result.x)[0]);
  Index most = 0;
  const bool is_far = built.maxCoeff(&most) > far_out * game.conditions.yardstick().amount;
  return is_far && game.model.projects[most].max_capacity == infinity ? &game.model.projects[most] : nullptr;
}

/// The status is `no_equilibrium` only if the tables give a cause.
void note_runaway(const Game& game, Index unknown, Result& result) {
  std::string where = "a price or an output";
  for (std::size_t t = 0; t < game.periods.size(); ++t) {
    for (int n = 0; n < game.model.node_count(); ++n) {
      if (unknown == game.price_of(t, n))
        where = fmt::format("{}the price at {}", game.model.when(game.periods[t]->number),
                            game.model.named_node(n));
    }
  }
  result.status = Status::diverged;
  if (const Project* project = endless_project(game, result)) {
    result.message = fmt::format(
        "no equilibrium was found: {}, line {}: what is built of {} {} grows without end, as if each unit "
        "earned more than its capital_cost; "
        "check that cost, or give a max_capacity",
        game.model.files.at(table_of(project->kind)), project->row, name_of(project->kind),
        in_quotes(project->name));
    return;
  }
  result.message = fmt::format(
      "no equilibrium was found, though there may be one: {} grows without end. That happens where too few "
      "firms face "
      "inelastic demand, where nothing can reach isoelastic demand, and where a firm can make any amount "
      "below the price",
      where);
}

/// Whether a node's demand has faded only because those who produce nearby ask a price that is high for it.
bool is_priced_by_others(const Model& model, const NetworkPoint& point, const Period& period, int node,
                         double least) {
  constexpr double widest_price_ratio = 1e6;
  const std::vector<bool> is_source = sources_of(model, node);
  for (Index i = 0; i < point.quantities.size(); ++i) {
    const int n = period.market.supply[i].commodity;
    if (is_source[n] && point.quantities[i] > least &&
        !(point.prices[node] > widest_price_ratio * std::abs(point.prices[n])))
      return true;
  }
  return false;
}

}  // namespace

// Limits and caps join in turn, so that they are not blamed for what fails without them.
void refuse_if_impossible(const Game& game) {
  for (const Duty last : {Duty::balance, Duty::limit, Duty::rule, Duty::cap}) {
    const auto is_last = [last](const Obligation& duty) { return duty.duty == last; };
    if (std::none_of(game.obligations.begin(), game.obligations.end(), is_last)) continue;
    std::vector<int> prices;
    for (const Obligation& duty : game.obligations) {
      if (duty.duty <= last) prices.push_back(duty.unknown);
    }
    const std::vector<int> found = game.conditions.find_conflict(prices);
    const std::set<int> in_conflict(found.begin(), found.end());
    std::vector<Obligation> conflict = game.obligations;
    std::erase_if(conflict, [&](const Obligation& duty) { return !in_conflict.contains(duty.unknown); });
    if (conflict.empty()) continue;
    const auto culprit = std::find_if(conflict.begin(), conflict.end(), is_last);
    if (last == Duty::balance || culprit == conflict.end()) refuse_balances(game, conflict);
    refuse_duty(game, *culprit);
  }
}

void reject_if_demand_has_faded(const Game& game, Result& result) {
  std::vector<NetworkPoint> points;
  for (std::size_t t = 0; t < game.periods.size() && !game.conditions.curves().demands.empty(); ++t) {
    const Period& period = *game.periods[t];
    for (int n = 0; n < game.model.node_count(); ++n) {
      if (period.consumers[n].kind != Consumers::isoelastic) continue;
      const int price = game.price_of(t, n);
      const double usual = game.conditions.row_unit(price);
      if (period.consumers[n].quantity_at(result.x[price] * game.conditions.unit(price)) -
              period.consumers[n].quantity >=
          faded_demand * usual)
        continue;
      if (points.empty()) points = game.points(result.x);
      if (!is_priced_by_others(game.model, points[t], period, n, std::sqrt(faded_demand) * usual))
        return note_runaway(game, price, result);
    }
  }
}

void explain_failure(const Game& game, Result& result) {
  if (result.status == Status::time_limit || result.status == Status::interrupted) return;
  if (result.runaway >= 0 || endless_project(game, result) != nullptr)
    note_runaway(game, result.runaway, result);
  for (const PeriodPtr& period : game.periods) {
    for (int n = 0; n < game.model.node_count(); ++n) {
      heed_limits();
      const std::string_view cause = cause_of_endless_price(game.model, *period, n);
      if (cause.empty()) continue;
      result.status = Status::no_equilibrium;
      result.message = fmt::format("there is no equilibrium: {}the price at {} grows without end, as {}",
                                   game.model.when(period->number), game.model.named_node(n), cause);
      return;
    }
  }
}

}  // namespace semistar::detail
