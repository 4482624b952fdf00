#include <fmt/core.h>

#include <set>

#include "market_tables/edits.hpp"

namespace semistar {
namespace detail {
namespace {

/// A row's contract counts once in each zone that it reaches.
std::vector<Contract> contracts_of(const Market& market, const Origins& origins, const Topology& topology) {
  std::vector<Contract> contracts;
  std::set<std::pair<int, int>> counted;
  for (std::size_t i = 0; i < market.supply.size(); ++i) {
    const auto& row = origins.supply[i];
    const int zone = topology.zone_of[market.supply[i].commodity];
    if (row.contracted != 0 && counted.emplace(row.line, zone).second)
      contracts.push_back({market.supply[i].firm, zone, row.contracted});
  }
  return contracts;
}

Period build_period(const MarketTables::Rows& rows, const Topology& topology, int number) {
  Origins origins;
  Period period{.number = number, .market = build_market(rows, number, &origins)};
  if (!rows.owners.empty()) put_under_owners(rows, topology, period.market, origins);
  if (!rows.hours.empty()) period.hours = rows.hours[number];
  period.consumers.resize(period.market.demand.size());
  for (const auto& row : origins.demand) {
    Consumers& consumers = period.consumers[row.commodity];
    consumers = row.consumers.times(rows.multiplier(row.profile, number));
    consumers.row = row.line;
    period.market.demand[row.commodity] = consumers.curve;
  }
  period.supply_rows.reserve(origins.supply.size());
  for (const auto& row : origins.supply) period.supply_rows.push_back(row.line);
  period.contracts = contracts_of(period.market, origins, topology);
  const Index caps = std::ssize(rows.fixtures.caps);
  period.ramps.resize(std::ssize(origins.plants));
  period.uses.resize(caps, std::ssize(origins.plants));
  for (Index k = 0; k < period.ramps.size(); ++k) {
    period.ramps[k] = origins.plants[k].ramp * (rows.are_ramps_hourly ? period.hours : 1);
    period.uses.col(k) = Vector::Map(rows.uses.data() + origins.plants[k].first_use, caps);
  }
  return period;
}

}  // namespace
}  // namespace detail

Network MarketTables::network() const {
  const auto topology = std::make_shared<const detail::Topology>(rows_->fixtures, rows_->names->commodities);
  Network::Model model{
      rows_->fixtures,
      topology,
      rows_->names,
      rows_->periods,
      rows_->files,
      [rows = rows_, topology](int number) { return detail::build_period(*rows, *topology, number); }};
  if (!rows_->owners.empty()) {
    model.names = rows_->names_of_owners;
    model.owner_of = rows_->owner_of;
    model.members = rows_->names->firms;
    for (detail::Store& store : model.stores) store.firm = rows_->owner_of[store.firm];
  }
  return Network::Model::publish(std::move(model));
}

}  // namespace semistar
