#include "network/model.hpp"

#include "core/require.hpp"
#include "platform/watch.hpp"
#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

namespace semistar {
namespace detail {

Consumers Consumers::times(double factor) const {
  if (factor == 0 && kind != fixed) return {};
  Consumers scaled = *this;
  scaled.quantity *= factor;
  scaled.curve.scale *= factor;
  if (kind == linear) scaled.curve.slope /= factor;
  scaled.multiplier = factor;
  return scaled;
}

double Consumers::quantity_at(double price) const {
  if (kind == isoelastic) return curve.scale * std::pow(price, -curve.elasticity);
  return kind == linear && price < curve.intercept ? (curve.intercept - price) / curve.slope : quantity;
}

double Consumers::softness(double price) const {
  if (kind == isoelastic) return curve.elasticity * quantity_at(price) / price;
  return kind == linear ? 1 / curve.slope : 0;
}

double Consumers::loss(double from, double to) const {
  if (kind == none || from == to) return 0;
  if (kind == fixed) return quantity * (to - from);
  if (kind == linear) {
    if (curve.slope == 0) return 0;
    return curve.slope * (std::pow(quantity_at(from), 2) - std::pow(quantity_at(to), 2)) / 2;
  }
  const double power = 1 - curve.elasticity;
  const double rise = std::log(to / from);
  return from * quantity_at(from) * (power == 0 ? rise : std::expm1(power * rise) / power);
}

namespace {

auto first_supply_from(const Market& market, int firm, int node) {
  return std::partition_point(market.supply.begin(), market.supply.end(), [&](const Market::Supply& s) {
    return std::tie(s.firm, s.commodity) < std::tie(firm, node);
  });
}

}  // namespace

int Period::supply_at(int firm, int node) const {
  const auto found = first_supply_from(market, firm, node);
  const bool is_there = found != market.supply.end() && found->firm == firm && found->commodity == node;
  return is_there ? static_cast<int>(found - market.supply.begin()) : -1;
}

int Period::supply_in(const Period& other, Index supply) const {
  const Market::Supply& s = market.supply[supply];
  const std::vector<Market::Supply>& theirs = other.market.supply;
  for (int i = other.supply_at(s.firm, s.commodity);
       i >= 0 && i < std::ssize(theirs) && theirs[i].commodity == s.commodity; ++i) {
    if (member_of(other.market, i) == member_of(market, supply)) return i;
  }
  return -1;
}

double Period::conduct_at(int firm, int node, const Topology& topology) const {
  if (const int own = supply_at(firm, node); own >= 0) return market.supply[own].conduct;
  double most = 0;
  for (auto s = first_supply_from(market, firm, 0); s != market.supply.end() && s->firm == firm; ++s) {
    if (topology.island_of[s->commodity] == topology.island_of[node]) most = std::max(most, s->conduct);
  }
  return most;
}

std::vector<int> Period::plants_in(const Period& before) const {
  std::vector<int> entries;
  entries.reserve(market.plants.size());
  for (const Market::Plant& plant : market.plants) {
    const Plants plants = plants_of(before.market, supply_in(before, plant.supply));
    const auto same = std::find_if(plants.begin(), plants.end(),
                                   [&](const Market::Plant& other) { return other.name == plant.name; });
    entries.push_back(same == plants.end() ? -1 : static_cast<int>(&*same - before.market.plants.data()));
  }
  return entries;
}

Period PeriodWalk::next() {
  heed_limits();
  Period period = model_.build_period(number_++);
  handover_.apply(period.market);
  return period;
}

Period PeriodWalk::next(const NetworkPoint& point) {
  Period period = next();
  const Index nodes = model_.node_count();
  require_size("quantities", point.quantities.size(), std::ssize(period.market.supply));
  require_size("dispatch", point.dispatch.size(), std::ssize(period.market.plants));
  require_size("prices", point.prices.size(), nodes);
  require_size("totals", point.totals.size(), nodes);
  require_size("flows", point.flows.size(), std::ssize(model_.lines));
  require_size("cap_prices", point.cap_prices.size(), std::ssize(model_.caps));
  for (const Vector* by_store : {&point.charge, &point.discharge, &point.level})
    require_size("charge, discharge or level", by_store->size(), std::ssize(model_.stores));
  if (model_.is_bilateral) {
    require_size("transport_prices", point.transport_prices.size(), nodes);
    require(point.sales.rows() == model_.firm_count() && point.sales.cols() == nodes,
            "sales must have a row for each firm and a column for each node");
  }
  remember(period, point.quantities);
  return period;
}

}  // namespace detail

std::string Network::Model::when(int period) const {
  return periods.empty() || period < 0 ? ""
                                       : fmt::format("in period {}, ", detail::in_quotes(periods[period]));
}

std::string Network::Model::named_node(int node) const {
  return fmt::format("{} {}", place, detail::in_quotes(names->commodities[node]));
}

void Network::Model::refuse(const std::string& table, int row, int period, std::string_view cause) const {
  throw InputError(fmt::format("{}, line {}: {}{}", files.at(table), row, when(period), cause));
}

int Network::Model::supply_of(const detail::Store& store, const detail::Period& period) const {
  const int supply = period.supply_at(store.firm, store.node);
  if (supply >= 0) return supply;
  refuse("storage", store.row, period.number,
         fmt::format("firm {} has no row for {} in the supply table",
                     detail::in_quotes(names->firms[store.firm]), named_node(store.node)));
}

Network::Names Network::names() const {
  const auto names_in = [](const auto& items) {
    std::vector<std::string> list;
    list.reserve(items.size());
    for (const auto& item : items) list.push_back(item.name);
    return list;
  };
  return {model_->names->firms,     model_->names->commodities, names_in(model_->lines),
          names_in(model_->stores), names_in(model_->caps),     model_->periods};
}

Market Network::market(Index period) const { return model_->build_period(static_cast<int>(period)).market; }

}  // namespace semistar
