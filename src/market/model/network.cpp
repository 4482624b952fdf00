#include "market/model/network.hpp"

#include "core/require.hpp"
#include "market/model/accounts.hpp"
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

Consumers Consumers::turned(double price, double factor) const {
  Consumers other = *this;
  if (kind == isoelastic) {
    other.curve.elasticity *= factor;
    other.curve.scale *= std::pow(price, other.curve.elasticity - curve.elasticity);
  } else if (kind == linear) {
    other.curve.slope /= factor;
    if (price < curve.intercept) other.curve.intercept = price + (curve.intercept - price) / factor;
  }
  return other;
}

double Consumers::quantity_at(double price) const {
  if (kind == isoelastic) return quantity + curve.scale * std::pow(price, -curve.elasticity);
  return quantity + (kind == linear && price < curve.intercept ? (curve.intercept - price) / curve.slope : 0);
}

double Consumers::softness(double price) const {
  if (kind == isoelastic)
    return bid_softness + curve.elasticity * curve.scale * std::pow(price, -curve.elasticity) / price;
  return bid_softness + (kind == linear ? 1 / curve.slope : 0);
}

double Consumers::surplus(double total) const {
  if (quantity != 0 || (kind == isoelastic && curve.elasticity <= 1)) return infinity;
  return kind == isoelastic ? price_at(curve, total).value * total / (curve.elasticity - 1)
                            : curve.slope * total * total / 2;
}

double Consumers::surplus_of_unserved(double unserved) const {
  if (kind < linear || !(unserved > 0)) return 0;
  const double served = std::max(0.0, quantity_at(price_cap) - quantity - unserved);
  const double worth = std::max(price_cap, price_at(curve, served).value);  // Of the last unit served.
  const double lost =
      Consumers{kind, curve}.loss(price_cap, worth) - (served > 0 ? served * (worth - price_cap) : 0);
  return std::isfinite(lost) ? lost : 0;
}

double Consumers::loss(double from, double to) const {
  if (kind == none || from == to) return 0;
  if (kind == fixed) return quantity * (to - from);
  if (quantity != 0) return quantity * (to - from) + Consumers{kind, curve}.loss(from, to);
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

Interval Period::range_of(const Machine& machine) const {
  const double capacity = at(machine.capacity);
  return {at(machine.min) + share_of(at(machine.min_share), capacity),
          share_of(at(machine.max_share), capacity)};
}

Interval Period::output_range(Index supply, Plants plants) const {
  const Market::Supply& s = market.supply[supply];
  if (details.empty() || plants.empty()) return quantity_range(s, plants);
  Interval sum{0, 0};
  for (const Market::Plant& plant : plants) {
    const PlantDetail& detail = details[&plant - market.plants.data()];
    const bool grows = detail.project >= 0;
    sum.low += grows && detail.per_built.low < 0 ? -infinity : detail.min;
    sum.high += grows && detail.per_built.high > 0 ? infinity : plant.capacity;
  }
  if (s.min > sum.high && s.min <= sum.high * (1 + rounding_of_capacities)) sum.high = s.min;
  return {std::max(s.min, sum.low), std::min(s.max, sum.high)};
}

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

Vector Period::cheapest_dispatch(const Vector& quantities, const Vector& cap_prices) const {
  Vector outputs(std::ssize(market.plants));
  std::vector<Market::Plant> order;
  for_each_supply(market, [&](Index i, Plants plants) {
    if (cap_prices.size() == 0) {  // Then they are in order.
      return dispatch(plants, quantities[i], [&](const Market::Plant& plant, double output) {
        outputs[&plant - market.plants.data()] = output;
      });
    }
    order.assign(plants.begin(), plants.end());
    for (std::size_t k = 0; k < order.size(); ++k) {
      order[k].name = static_cast<int>(&plants[k] - market.plants.data());
      order[k].marginal_cost += levy(order[k].name, cap_prices);
    }
    std::stable_sort(order.begin(), order.end(), is_cheaper);
    dispatch(order, quantities[i],
             [&](const Market::Plant& plant, double output) { outputs[plant.name] = output; });
  });
  return outputs;
}

PeriodPtr PeriodWalk::next() {
  heed_limits();
  PeriodPtr period = model_.period(number_, conduct_);
  pass(*period);
  return period;
}

void PeriodWalk::pass(Period& period) {
  ++number_;
  if (period.number == period.first_of_scenario) handover_ = {};
  previous_ = handover_.apply(period.market);
}

void PeriodWalk::remember(const Period& period, const Vector& quantities) {
  if (number_ < model_.period_count()) handover_.remember(period.market, quantities);
}

namespace {

template <class Item>
std::vector<std::string> names_in(const std::vector<Item>& items) {
  std::vector<std::string> list;
  list.reserve(items.size());
  for (const Item& item : items) list.push_back(item.name);
  return list;
}

Fixtures bare_commodities(const Market& market) {
  Fixtures fixtures;
  fixtures.nodes.resize(market.demand.size());
  return fixtures;
}

}  // namespace
}  // namespace detail

Network::Model::Model(detail::Fixtures fixtures, std::shared_ptr<const detail::Topology> its_topology,
                      std::vector<std::string> period_names, detail::Period first,
                      std::function<detail::Period(int)> later)
    : Fixtures(std::move(fixtures)),
      topology(std::move(its_topology)),
      names(first.market.names),
      periods(std::move(period_names)),
      line_names(detail::names_in(lines)),
      store_names(detail::names_in(stores)),
      cap_names(detail::names_in(caps)),
      converter_names(detail::names_in(converters)),
      first_(std::make_shared<detail::Period>(std::move(first))),
      later_(std::move(later)) {}

Network::Model::Model(const Market& market)
    : Model(detail::bare_commodities(market),
            std::make_shared<detail::Topology>(detail::bare_commodities(market), market.names->commodities),
            {}, {.market = market}, {}) {
  for (const Market::Demand& curve : market.demand)
    first_->consumers.push_back(
        {curve.is_isoelastic() ? detail::Consumers::isoelastic : detail::Consumers::linear, curve});
}

detail::PeriodPtr Network::Model::period(int number, Conduct conduct) const {
  detail::require(number >= 0 && number < period_count(), "period is {}, but must be from 0 to {}", number,
                  period_count() - 1);
  if (number == 0 && conduct == Conduct::stated) return first_;
  auto made = std::make_shared<detail::Period>(number == 0 ? *first_ : later_(number));
  if (conduct == Conduct::stated) return made;
  for (Market::Supply& supply : made->market.supply) supply.conduct = 0;
  return made;
}

bool Network::Model::has_only_totals(const detail::Period& period) const {
  const auto has_curve = [](const detail::Consumers& c) { return c.is_one_curve(); };
  return !logit && lines.empty() && stores.empty() && !is_intricate() && !is_bilateral &&
         game_length() == 1 && topology->zones.size() == nodes.size() &&
         std::all_of(caps.begin(), caps.end(), [](const detail::Cap& cap) { return cap.max == infinity; }) &&
         std::all_of(period.consumers.begin(), period.consumers.end(), has_curve);
}

Vector Network::Model::taxes() const {
  return Vector::NullaryExpr(std::ssize(caps), [this](Index c) { return caps[c].tax; });
}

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

int Network::Model::supply_of(const char* table, int row, int firm, int node,
                              const detail::Period& period) const {
  const int supply = period.supply_at(firm, node);
  if (supply >= 0) return supply;
  refuse(table, row, period.number,
         fmt::format("firm {} has no row for {} in the supply table", detail::in_quotes(names->firms[firm]),
                     named_node(node)));
}

Network::Names Network::names() const {
  return {model_->names->firms, model_->names->commodities, model_->line_names,
          model_->store_names,  model_->cap_names,          model_->periods};
}

std::vector<std::string> Network::names_of(std::string_view field) const {
  if (field == "converted") return model_->converter_names;
  if (field == "accepted") return detail::names_in(model_->bids);
  if (field == "rule_prices") return detail::names_in(model_->rules);
  detail::require(field == "built", "field is {}, but must be converted, accepted, rule_prices or built",
                  detail::in_quotes(field));
  std::vector<std::string> names;
  names.reserve(model_->projects.size());
  for (const detail::Project& project : model_->projects)
    names.push_back(fmt::format("{} {}", detail::name_of(project.kind), project.name));
  return names;
}

Market Network::market(Index period) const { return model_->period(static_cast<int>(period))->market; }

}  // namespace semistar
