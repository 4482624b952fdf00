

#include <fmt/format.h>

#include <numeric>
#include <set>
#include <utility>

#include "market_tables/edits.hpp"
#include "tables/name_index.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

/// A name may have commas itself, so the longest that is a firm's is taken.
std::vector<int> firms_in(std::string_view list, const NameIndex& firms, std::string_view where) {
  constexpr std::size_t padding = 100;  // Spaces and quotes around a name.
  std::size_t longest = 0;
  for (const std::string& name : firms.names()) longest = std::max(longest, name.size() + padding);
  std::vector<int> found;
  while (!trim(list).empty()) {
    int firm = -1;
    std::size_t end = std::min(list.find(',', longest), list.size());
    for (;; end = list.rfind(',', end - 1)) {
      const std::string_view name = trim(list.substr(0, end));
      firm = firms.find(name);
      if (firm < 0 && name.size() > 2 && name.starts_with('"') && name.ends_with('"'))
        firm = firms.find(name.substr(1, name.size() - 2));
      if (firm >= 0) break;
      if (end == 0 || list.rfind(',', end - 1) == std::string_view::npos)
        throw InputError(fmt::format("{}: {} is no firm of the market{}", where, in_quotes(name),
                                     suggestion(name, firms.names())));
    }
    found.push_back(firm);
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return found;
}

/// One merger may take in the owner that an earlier one made, by its name or by one of its members.
void join_owners(Rows& rows, const std::vector<std::string>& mergers, std::string_view where) {
  const std::vector<std::string>& members = rows.names->firms;
  std::vector<std::string> owners = rows.owners.empty() ? members : rows.owners;
  if (rows.owner_of.empty()) {
    rows.owner_of.resize(members.size());
    std::iota(rows.owner_of.begin(), rows.owner_of.end(), 0);
  }
  for (const std::string& merger : mergers) {
    NameIndex names(owners);
    std::vector<int> owner_named(owners.size());
    std::iota(owner_named.begin(), owner_named.end(), 0);
    for (std::size_t firm = 0; firm < members.size(); ++firm) {
      if (names.add(members[firm]) == std::ssize(owner_named)) owner_named.push_back(rows.owner_of[firm]);
    }
    std::vector<int> group;
    std::vector<bool> is_in_group(owners.size());
    std::vector<std::string> parts;
    const std::vector<int> named = firms_in(merger, names, where);
    for (const int name : named) {
      if (is_in_group[owner_named[name]]) continue;
      is_in_group[owner_named[name]] = true;
      parts.push_back(owners[group.emplace_back(owner_named[name])]);
    }
    if (std::set(named.begin(), named.end()).size() < 2)
      throw InputError(fmt::format("{}: {} is no merger; name two firms or more, with commas between them",
                                   where, in_quotes(merger)));
    if (group.size() < 2) continue;
    const std::string joint = fmt::format("{}", fmt::join(parts, "+"));
    if (names.find(joint) >= 0)
      throw InputError(
          fmt::format("{}: the owner would be called {}, as a firm already is", where, in_quotes(joint)));
    owners[group[0]] = joint;
    std::vector<int> number(owners.size(), -1);
    std::vector<std::string> fewer;
    for (int& owner : rows.owner_of) {
      if (is_in_group[owner]) owner = group[0];
      if (number[owner] < 0) {
        number[owner] = static_cast<int>(fewer.size());
        fewer.push_back(std::move(owners[owner]));
      }
      owner = number[owner];
    }
    owners = std::move(fewer);
  }
  rows.owners = std::move(owners);
}

/// Calls `rename(item, " (member)")` for each item whose name another member of its owner uses too.
template <class Item, class Name, class Rename>
void tell_apart(const Rows& rows, std::vector<Item>& items, const Name& name_of, const Rename& rename) {
  std::map<std::pair<int, std::string>, std::set<int>> users;
  const auto users_of = [&](const Item& item) -> std::set<int>& {
    return users[{rows.owner_of[item.firm], name_of(item)}];
  };
  const auto is_merged = [&](const Item& item) {
    return item.firm >= 0 && rows.owners[rows.owner_of[item.firm]] != rows.names->firms[item.firm];
  };
  for (const Item& item : items) {
    if (is_merged(item)) users_of(item).insert(item.firm);
  }
  for (Item& item : items) {
    if (is_merged(item) && users_of(item).size() > 1)
      rename(item, fmt::format("{} ({})", name_of(item), rows.names->firms[item.firm]));
  }
}

template <class Row>
void tell_rows_apart(const Rows& rows, std::vector<Row>& list, std::vector<std::string>& names) {
  NameIndex index(names);
  tell_apart(
      rows, list, [&](const Row& row) { return names[row.name]; },
      [&](Row& row, const std::string& name) { row.name = index.add(name); });
  names = std::move(index).release();
  const auto before = [](const Row& a, const Row& b) {
    return std::tuple(a.period, a.key()) < std::tuple(b.period, b.key());
  };
  if (!std::is_sorted(list.begin(), list.end(), before)) std::stable_sort(list.begin(), list.end(), before);
}

void warn_of_conduct(Rows& rows) {
  std::map<int, std::map<int, double>> conducts;  // The largest, by owner and member.
  for (const Rows::Supply& row : rows.supply) {
    if (rows.owners[rows.owner_of[row.supply.firm]] == rows.names->firms[row.supply.firm]) continue;
    double& most = conducts[rows.owner_of[row.supply.firm]][row.supply.firm];
    most = std::max(most, row.supply.conduct);
  }
  for (const auto& [owner, by_member] : conducts) {
    const auto [least, most] = std::minmax_element(
        by_member.begin(), by_member.end(), [](const auto& a, const auto& b) { return a.second < b.second; });
    if (by_member.size() < 2 || (least->second == most->second && most->second > 0)) continue;
    rows.warnings.push_back(
        most->second == 0
            ? fmt::format("the members of {} are all price takers, so their merger changes no price",
                          in_quotes(rows.owners[owner]))
            : fmt::format(
                  "the members of {} differ in conduct; where they meet, it takes the largest, which is {}",
                  in_quotes(rows.owners[owner]), most->second));
  }
}

/// Where members meet, they must expect the same of the total, or they would not maximise one profit.
void unify_conduct(const Topology& topology, Market& market) {
  for (Index first = 0, count = 0; first < std::ssize(market.supply); first += count) {
    bool is_merged = false;
    for (count = 0; first + count < std::ssize(market.supply) &&
                    market.supply[first + count].firm == market.supply[first].firm;
         ++count)
      is_merged = is_merged || market.members[first + count] != market.members[first];
    if (!is_merged) continue;
    std::map<int, std::pair<std::set<int>, double>> zones;  // The members there, and their largest conduct.
    for (Index i = first; i < first + count; ++i) {
      auto& [members, most] = zones[topology.zone_of[market.supply[i].commodity]];
      members.insert(market.members[i]);
      most = std::max(most, market.supply[i].conduct);
    }
    for (Market::Supply& s : std::span(market.supply).subspan(first, count)) {
      const auto& [members, most] = zones[topology.zone_of[s.commodity]];
      if (members.size() > 1) s.conduct = most;
    }
  }
}

/// The order that sorts the items by `key`, keeping that of equals.
template <class Item, class Key>
std::vector<int> order_by(const std::vector<Item>& items, const Key& key) {
  std::vector<int> order(items.size());
  std::iota(order.begin(), order.end(), 0);
  // A merger leaves few runs out of order.
  const auto before = [&](int a, int b) { return key(items[a]) < key(items[b]); };
  constexpr int most_runs = 8;
  auto sorted = std::is_sorted_until(order.begin(), order.end(), before);
  for (int run = 1; run < most_runs && sorted != order.end(); ++run) {
    const auto end = std::is_sorted_until(sorted, order.end(), before);
    std::inplace_merge(order.begin(), std::exchange(sorted, end), end, before);
  }
  if (sorted != order.end()) std::stable_sort(order.begin(), order.end(), before);
  return order;
}

template <class Item>
void rearrange(std::vector<Item>& items, const std::vector<int>& order) {
  // Those before the first merged firm and after the last stay where they are.
  int first = 0;
  auto end = static_cast<int>(order.size());
  while (first < end && order[first] == first) ++first;
  while (end > first && order[end - 1] == end - 1) --end;
  const std::vector<Item> moved(items.begin() + first, items.begin() + end);
  for (int k = first; k < end; ++k) items[k] = moved[order[k] - first];
}

void rearrange_limits(Market& market, const std::vector<int>& place_of_supply) {
  const std::vector<int> order =
      order_by(market.limits, [](const Market::Limit& limit) { return limit.firm; });
  rearrange(market.limits, order);
  const LinearConstraints& before = *market.limit_rows;
  auto after = std::make_shared<LinearConstraints>(
      LinearConstraints{{before.rows.rows(), before.rows.cols()}, before.lower(order), before.upper(order)});
  after->rows.reserve(before.rows.nonZeros());
  for (int r = 0; r < std::ssize(order); ++r) {
    after->rows.startVec(r);  // A limit is one member's, whose supplies keep their order.
    for (decltype(before.rows)::InnerIterator entry(before.rows, order[r]); entry; ++entry)
      after->rows.insertBack(r, place_of_supply[entry.col()]) = entry.value();
  }
  after->rows.finalize();
  market.limit_rows = std::move(after);
}

/// Mergers of firms that sell different goods change nothing, as one commodity never stands in for another.
void warn_of_strangers(Rows& rows) {
  if (rows.fixtures.logit) return;
  const Topology topology(rows.fixtures, rows.names->commodities);
  std::map<int, std::set<int>> islands;  // By party; −1 stands for all.
  const auto add = [&](int firm, int node) {
    if (rows.is_party[firm]) islands[firm].insert(node < 0 ? -1 : topology.island_of[node]);
  };
  for (const Rows::Plant& row : rows.plants) add(row.firm, row.commodity);
  for (const Store& store : rows.fixtures.stores) add(store.firm, store.node);
  for (const Converter& converter : rows.fixtures.converters) {
    for (const Converter::End& end : converter.ends) add(converter.firm, end.node);
  }
  for (const Rows::Supply& row : rows.supply) {
    if (row.states_cost() || row.supply.max < infinity || !islands.contains(row.supply.firm) ||
        rows.plants.empty())
      add(row.supply.firm, row.supply.commodity);
  }
  std::map<int, std::map<int, int>> counts;  // By owner and island.
  for (const auto& [firm, own] : islands) {
    for (const int island : own) ++counts[rows.owner_of[firm]][island];
  }
  for (const auto& [owner, by_island] : counts) {
    if (by_island.contains(-1) ||
        std::any_of(by_island.begin(), by_island.end(), [](const auto& entry) { return entry.second > 1; }))
      continue;
    rows.warnings.push_back(fmt::format(
        "the members of {} meet in no market, so this model can show no effect of their merger; one {} never "
        "stands in for another, and rival brands belong in a products table",
        in_quotes(rows.owners[owner]), rows.fixtures.place == "node" ? "island of nodes" : "commodity"));
  }
}

double saving_in(std::string_view text, std::string_view where) {
  std::string number(trim(text));
  const bool is_percent = number.ends_with('%');
  std::replace(number.begin(), number.end(), ',', '.');
  double saving = -1;
  if (parse_plain_number(trim(std::string_view(number).substr(0, number.size() - (is_percent ? 1 : 0))),
                         saving))
    saving /= is_percent ? 100 : 1;
  if (saving >= 0 && saving < 1) return saving;
  throw InputError(
      fmt::format("{}: is {}, but must be a share of the marginal costs from 0 to below 1, as 5% or 0.05",
                  where, in_quotes(text)));
}

void cut_costs(const Rows& rows, Period& period) {
  Market& market = period.market;
  for (Market::Supply& s : market.supply) {
    cut_cost(rows, s.firm, s.unit_cost);
    if (rows.is_party[s.firm]) s.cost_scale /= std::pow(1 - rows.saving, s.cost_elasticity);
  }
  for (std::size_t k = 0; k < market.plants.size(); ++k) {
    const int firm = market.supply[market.plants[k].supply].firm;
    cut_cost(rows, firm, market.plants[k].marginal_cost);
    if (!period.details.empty()) cut_cost(rows, firm, period.details[k].cost_slope);
  }
}

void name_owners(Rows& rows) {
  Market::Names names = *rows.names;
  tell_rows_apart(rows, rows.plants, names.plants);
  tell_rows_apart(rows, rows.limits, names.limits);
  const auto name_in = [](const auto& item) { return item.name; };
  const auto rename = [](auto& item, const std::string& name) { item.name = name; };
  tell_apart(rows, rows.fixtures.stores, name_in, rename);
  tell_apart(rows, rows.fixtures.converters, name_in, rename);
  tell_apart(rows, rows.fixtures.projects, name_in, rename);
  rows.names = std::make_shared<const Market::Names>(names);
  names.firms = rows.owners;
  rows.names_of_owners = std::make_shared<const Market::Names>(std::move(names));
  rows.is_network = true;
}

}  // namespace

void make_deal(Rows& rows, const Deal& deal, std::string_view where) {
  const auto at = [&](std::string_view name) { return fmt::format("{}{}", where, name); };
  if (!deal.mergers.empty() || !deal.divestitures.empty()) {
    const std::vector<std::string> before = rows.owners.empty() ? rows.names->firms : rows.owners;
    const std::vector<int> earlier = rows.owner_of;
    join_owners(rows, deal.mergers, at("merge"));
    rows.is_party.resize(rows.owner_of.size());
    for (std::size_t firm = 0; firm < rows.owner_of.size(); ++firm) {
      if (rows.owners[rows.owner_of[firm]] != before[earlier.empty() ? firm : earlier[firm]])
        rows.is_party[firm] = true;
    }
    name_owners(rows);
  }
  if (!deal.mergers.empty()) {
    warn_of_conduct(rows);
    warn_of_strangers(rows);
  }
  if (!deal.saving.empty()) {
    rows.saving = saving_in(deal.saving, at("saving"));
    if (std::find(rows.is_party.begin(), rows.is_party.end(), true) == rows.is_party.end())
      throw InputError(at("saving") + ": this cuts the costs of merging firms, but there is no merger");
  }
  if (!deal.divestitures.empty() && !rows.unremedied) rows.unremedied = std::make_shared<const Rows>(rows);
  for (const std::string& divestiture : deal.divestitures) divest(rows, divestiture, at("divest"));
  if (!deal.divestitures.empty()) name_owners(rows);
}

MarketTables with_one_owner(const MarketTables& tables) {
  auto rows = std::make_shared<Rows>(Rows::of(tables));
  rows->owners = {"a monopolist"};
  rows->owner_of.assign(rows->names->firms.size(), 0);
  rows->is_party.resize(rows->owner_of.size());
  rows->fixtures.leader = -1;
  for (Rows::Supply& row : rows->supply) row.supply.conduct = 1;
  name_owners(*rows);
  return Rows::as_tables(std::move(rows));
}

void put_under_owners(const Rows& rows, const Topology& topology, Period& period) {
  Market& market = period.market;
  market.names = rows.names_of_owners;
  if (rows.saving > 0) cut_costs(rows, period);
  for (Market::Supply& s : market.supply)
    market.members.push_back(std::exchange(s.firm, rows.owner_of[s.firm]));
  for (Market::Limit& limit : market.limits) limit.firm = rows.owner_of[limit.firm];
  const std::vector<int> order =
      order_by(market.supply, [](const Market::Supply& s) { return std::pair(s.firm, s.commodity); });
  rearrange(market.supply, order);
  rearrange(market.members, order);
  rearrange(period.supply_rows, order);
  if (!market.contracted.empty()) rearrange(market.contracted, order);
  std::vector<int> place_of(order.size());
  for (int i = 0; i < std::ssize(order); ++i) place_of[order[i]] = i;
  for (Market::Plant& plant : market.plants) plant.supply = place_of[plant.supply];
  const std::vector<int> plants =
      order_by(market.plants, [](const Market::Plant& plant) { return plant.supply; });
  rearrange(market.plants, plants);
  if (period.ramps.size() > 0) period.ramps = period.ramps(plants).eval();
  if (!period.details.empty()) rearrange(period.details, plants);
  period.uses = period.uses(Eigen::all, plants).eval();
  if (market.limit_rows) rearrange_limits(market, place_of);
  unify_conduct(topology, market);
}

}  // namespace semistar::detail
