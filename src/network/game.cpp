#include "network/game.hpp"

#include <fmt/core.h>

#include "network/outlook.hpp"
#include "network/period_rows.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr Index most_game_unknowns = 20'000'000;  // They take about 20 GB.

void link_levels(Game& game) {
  for (Index k = 0; k < std::ssize(game.model.stores); ++k) {
    const std::optional<double> initial = game.model.stores[k].initial;
    for (std::size_t t = 0; t < game.slots.size(); ++t) {
      const int stock = game.slots[t].of_store(k, Slots::stock);
      if (t == 0 && initial) {
        game.conditions.add_constant(stock, -*initial / game.unit_of_time);
      } else {
        const Slots& before = t == 0 ? game.slots.back() : game.slots[t - 1];
        game.conditions.couple(before.of_store(k, Slots::level), stock, -1 / game.unit_of_time);
      }
    }
  }
}

void link_ramps(Game& game, std::size_t t) {
  const Period& period = game.periods[t];
  if ((period.ramps.array() == infinity).all()) return;
  const std::vector<int> before = period.plants_in(game.periods[t - 1]);
  for (int k = 0; k < period.ramps.size(); ++k) {
    if (period.ramps[k] == infinity || before[k] < 0) continue;
    const int price = game.conditions.add_range(-period.ramps[k], period.ramps[k]);
    game.conditions.couple(game.slots[t].first_plant + k, price, 1);
    game.conditions.couple(game.slots[t - 1].first_plant + before[k], price, -1);
    game.duties.push_back({Duty::physics, price});
  }
}

// β·|change| is the most that a price between −β and β makes of the change.
void link_costs_of_change(Game& game, std::size_t t) {
  const Period& period = game.periods[t];
  const double weight = period.hours / game.unit_of_time;
  for (Index i = 0; i < std::ssize(period.market.supply); ++i) {
    const Market::Supply& s = period.market.supply[i];
    const int before = s.change_cost > 0 ? period.supply_in(game.periods[t - 1], i) : -1;
    if (before < 0) continue;
    const int price = game.conditions.add_price(-s.change_cost, s.change_cost);
    game.conditions.couple(game.slots[t].totals[i], price, weight);
    game.slots[t - 1].for_parts(game.periods[t - 1].market, before,
                                [&](int part) { game.conditions.couple(part, price, -weight); });
  }
}

void require_room(const Game& game, Index unknowns) {
  if (unknowns <= most_game_unknowns) return;
  game.model.refuse(
      game.model.files.contains("profiles") ? "profiles" : "demand", 1, -1,
      fmt::format("the periods that are solved together have about {} unknowns, and the limit is {}",
                  with_commas(unknowns), with_commas(most_game_unknowns)));
}

// At a bound, the flow's row holds what one more unit would gain.
void read_flows(const Game& game, std::size_t t, const Vector& x, const Vector& rows, NetworkPoint& point) {
  const Index count = std::ssize(game.model.lines);
  point.flows = x.segment(game.slots[t].first_flow, count);
  point.line_prices.setZero(count);
  for (Index l = 0; l < count; ++l) {
    const Line& line = game.model.lines[l];
    const double pull = -rows[game.slots[t].first_flow + l] * game.unit_of_time;
    if (point.flows[l] == (pull > 0 ? line.capacity : -line.reverse_capacity))
      point.line_prices[l] = std::max(0.0, std::abs(pull) - game.periods[t].hours * line.cost);
  }
}

void read_nodes(const Game& game, std::size_t t, const Vector& x, NetworkPoint& point) {
  const Slots& slots = game.slots[t];
  point.prices.setConstant(game.model.node_count(), std::numeric_limits<double>::quiet_NaN());
  point.totals.resize(game.model.node_count());
  for (int n = 0; n < game.model.node_count(); ++n) {
    if (slots.prices[n] >= 0) point.prices[n] = x[slots.prices[n]];
    point.totals[n] = slots.consumption[n] >= 0 ? x[slots.consumption[n]]
                                                : game.periods[t].consumers[n].quantity_at(point.prices[n]);
  }
  if (!game.model.is_bilateral) return;
  point.transport_prices = x(slots.balances);
  point.sales.setZero(game.model.firm_count(), game.model.node_count());
  for (const auto& [firm, node, unknown] : slots.sales) point.sales(firm, node) = x[unknown];
}

void read_firms(const Game& game, std::size_t t, const Vector& x, NetworkPoint& point) {
  const Slots& slots = game.slots[t];
  const Market& market = game.periods[t].market;
  point.dispatch = x.segment(slots.first_plant, std::ssize(market.plants));
  point.quantities.setZero(std::ssize(market.supply));
  for (Index k = 0; k < point.dispatch.size(); ++k)
    point.quantities[market.plants[k].supply] += point.dispatch[k];
  for (Index i = 0; i < point.quantities.size(); ++i) {
    if (slots.totals[i] >= 0) point.quantities[i] = x[slots.totals[i]];
  }
  const auto of_stores = [&](Slots::StorePart part) -> Vector {
    return x(Eigen::seqN(slots.of_store(0, part), std::ssize(game.model.stores), 4));
  };
  point.charge = of_stores(Slots::charge);
  point.discharge = of_stores(Slots::discharge);
  point.level = of_stores(Slots::level);
  for (Index k = 0; k < point.level.size(); ++k) {
    // A store without losses or costs may as well do both at once, and the interior path then does.
    if (game.model.stores[k].efficiency < 1 || game.model.stores[k].marginal_cost != 0) continue;
    const double both = std::min(point.charge[k], point.discharge[k]);
    point.charge[k] -= both;
    point.discharge[k] -= both;
  }
  point.limit_prices.resize(std::ssize(slots.limits));
  for (Index r = 0; r < point.limit_prices.size(); ++r)
    point.limit_prices[r] = 0 - x[slots.limits[r].unknown] * game.unit_of_time / slots.limits[r].size;
  point.cap_prices.resize(std::ssize(slots.caps));
  for (Index c = 0; c < point.cap_prices.size(); ++c) {
    const auto [unknown, size] = slots.caps[c];
    point.cap_prices[c] = unknown >= 0 ? x[unknown] / size : game.model.caps[c].tax;
  }
}

}  // namespace

Game::Game(const Network::Model& network, Period first, Conduct conduct, Purpose purpose)
    : model(network), unit_of_time(first.hours), conditions(yardstick_of(first)) {
  const int count = model.has_foresight ? model.period_count() : 1;
  if (model.is_bilateral) require_room(*this, Index{model.firm_count()} * model.node_count());
  periods.push_back(std::move(first));
  for (int t = 0; t < count; ++t) {
    heed_limits();
    if (t > 0) periods.push_back(model.build_period(t));
    if (conduct == Conduct::competitive) {
      for (Market::Supply& supply : periods.back().market.supply) supply.conduct = 0;
    }
    add_period_rows(*this, purpose);
    require_room(*this, Index{conditions.size()} * count / (t + 1));
    if (t == 0) continue;
    if (t == 1) conditions.expect_growth(count * 5 / 8);  // A quarter is for the links.
    link_ramps(*this, t);
    link_costs_of_change(*this, t);
  }
  link_levels(*this);
  conditions.finish();
}

std::vector<NetworkPoint> Game::points(const Vector& solution) const {
  const Vector rows = conditions.rows_at(solution);
  const Vector x = solution.cwiseProduct(conditions.units()).array() + 0.0;  // Without −0.
  std::vector<NetworkPoint> found(periods.size());
  for (std::size_t t = 0; t < periods.size(); ++t) {
    read_firms(*this, t, x, found[t]);
    read_nodes(*this, t, x, found[t]);
    read_flows(*this, t, x, rows, found[t]);
  }
  return found;
}

}  // namespace semistar::detail
