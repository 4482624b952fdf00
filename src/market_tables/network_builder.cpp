#include <set>

#include "market_tables/edits.hpp"

namespace semistar {
namespace detail {
namespace {

/// A row's contract counts once in each zone that it reaches.
void count_contracts_once(const Topology& topology, Period& period) {
  Market& market = period.market;
  std::set<std::pair<int, int>> counted;
  for (std::size_t i = 0; i < market.contracted.size() && topology.zones.size() < market.demand.size(); ++i) {
    if (!counted.emplace(period.supply_rows[i], topology.zone_of[market.supply[i].commodity]).second)
      market.contracted[i] = 0;
  }
}

Period period_under_owners(const MarketTables::Rows& rows, const Topology& topology, int number) {
  Period period = build_period(rows, number);
  count_contracts_once(topology, period);
  if (!rows.owners.empty()) put_under_owners(rows, topology, period);
  return period;
}

}  // namespace
}  // namespace detail

Network MarketTables::network() const {
  const auto topology = std::make_shared<const detail::Topology>(rows_->fixtures, rows_->names->commodities);
  std::function<detail::Period(int)> later;  // Without it, a large market's rows need not stay in memory.
  if (rows_->periods.size() > 1)
    later = [rows = rows_, topology](int number) {
      return detail::period_under_owners(*rows, *topology, number);
    };
  Network::Model model(rows_->fixtures, topology, rows_->periods,
                       detail::period_under_owners(*rows_, *topology, 0), std::move(later));
  model.files = rows_->files;
  if (!rows_->owners.empty()) {
    model.owner_of = rows_->owner_of;
    model.members = rows_->names->firms;
    const auto hand_over = [&](int& owner) { owner = owner >= 0 ? rows_->owner_of[owner] : owner; };
    for (detail::Store& store : model.stores)
      detail::cut_cost(*rows_, store.firm, store.marginal_cost.factor);
    for (detail::Converter& converter : model.converters) {
      for (detail::Varying* cost : {&converter.machine.marginal_cost, &converter.machine.cost_slope})
        detail::cut_cost(*rows_, converter.firm, cost->factor);
    }
    hand_over(model.leader);
    model.atomistic.assign(model.atomistic.empty() ? 0 : rows_->owners.size(), true);
    for (int firm = 0; firm < std::ssize(model.owner_of) && !model.atomistic.empty(); ++firm) {
      if (!rows_->fixtures.is_atomistic(firm)) model.atomistic[model.owner_of[firm]] = false;
    }
    for (detail::Store& store : model.stores) hand_over(store.firm);
    for (detail::Converter& converter : model.converters) hand_over(converter.firm);
    for (detail::Project& project : model.projects) hand_over(project.firm);
    for (detail::SideRule& rule : model.rules) hand_over(rule.owner);
  }
  return Network::Model::publish(std::move(model));
}

MarketTables MarketTables::with_leader(const std::string& firm) const {
  return detail::with_leader(*this, firm);
}

Market MarketTables::market(Index period) const {
  if (rows_->is_network) throw InputError("these tables hold a network market, which needs `network()`");
  return detail::build_period(*rows_, static_cast<int>(period)).market;
}

}  // namespace semistar
