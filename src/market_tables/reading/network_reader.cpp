#include "market_tables/reading/network_reader.hpp"

#include <fmt/format.h>

#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// A line's end that no other row names is most likely a misspelt node.
void doubt_dead_ends(Reading& reading) {
  const MarketTables::Rows& rows = *reading.rows;
  std::vector<int> mentions(reading.places.size());
  const auto mention = [&](int node) { mentions[std::max(node, 0)] += node >= 0 ? 1 : 0; };
  for (const auto& row : rows.demand) mention(row.commodity);
  for (const auto& row : rows.supply) mention(row.supply.commodity);
  for (const auto& row : rows.plants) mention(row.commodity);
  for (const Store& store : rows.fixtures.stores) mention(store.node);
  for (const Line& line : rows.fixtures.lines) {
    for (const int end : {line.from, line.to}) mention(end);
  }
  for (const Line& line : rows.fixtures.lines) {
    for (const int end : {line.from, line.to}) {
      if (mentions[end] > 1) continue;
      reading.warnings.add("lines that lead nowhere", rows.files.at("lines"), line.row,
                           fmt::format("node {} is in no other row, so nothing flows on line {}",
                                       in_quotes(reading.places.names()[end]), in_quotes(line.name)));
    }
  }
}

void find_sites(MarketTables::Rows& rows, int firms) {
  std::vector<int> with_demand;
  with_demand.reserve(rows.demand.size());
  for (const auto& row : rows.demand) with_demand.push_back(row.commodity);
  const auto tidy = [](std::vector<int>& nodes) {
    std::sort(nodes.begin(), nodes.end());
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  };
  tidy(with_demand);
  rows.sites.resize(firms + 1);
  for (const auto& row : rows.plants) rows.sites[row.firm].push_back(row.commodity);
  for (const Store& store : rows.fixtures.stores) rows.sites[store.firm].push_back(store.node);
  for (std::vector<int>& nodes : rows.sites) {
    tidy(nodes);
    if (nodes.empty() || nodes[0] >= 0) continue;
    nodes.erase(nodes.begin());  // A plant without a node is at each one with demand.
    nodes.insert(nodes.end(), with_demand.begin(), with_demand.end());
    tidy(nodes);
  }
  rows.sites.back() = std::move(with_demand);
}

}  // namespace

void read_settings(Reading& reading) {
  if (!reading.has(settings_form)) return;
  constexpr int setting = settings_form.field("setting");
  constexpr int value = settings_form.field("value");
  Fixtures& fixtures = reading.rows->fixtures;
  Table table = reading.open(settings_form);
  const std::vector<std::string> keys{"trade", "foresight", "name",    "currency",
                                      "unit",  "merge",     "conduct", "column"};
  std::vector<std::string> rules;
  while (table.next()) {
    if (!table.has_required_cells()) continue;
    const std::string key = normalize(table.text(setting));
    if (std::find(keys.begin(), keys.end(), key) == keys.end()) {
      table.fault(setting, fmt::format("{} is no setting; they are {}", in_quotes(table.text(setting)),
                                       fmt::join(keys, ", ")));
    } else if (key == "merge" || key == "column") {
      (key == "merge" ? reading.mergers : rules).emplace_back(table.text(value));
      std::string& all = fixtures.settings[key];
      all.append(all.empty() ? "" : "\n").append(table.text(value));
    } else if (!fixtures.settings.emplace(key, table.text(value)).second) {
      table.fault(setting, fmt::format("setting {} is repeated", in_quotes(key)));
    } else if (key == "conduct") {
      reading.conduct = table.number(value, Rule::at_least_zero);
    } else if (key == "trade") {
      fixtures.is_bilateral = choice_in(table, value, {"pool", "bilateral"}) == 1;
    } else if (key == "foresight") {
      fixtures.has_foresight = choice_in(table, value, {"no", "yes", "false", "true"}) % 2 == 1;
    }
  }
  reading.close(table);
  for (const std::string& rule : rules) reading.add_rule(rule);
}

void read_profiles(Reading& reading) {
  if (!reading.has(profiles_form)) return;
  constexpr int period = profiles_form.field("period");
  constexpr int hours = profiles_form.field("hours");
  MarketTables::Rows& rows = *reading.rows;
  Table table =
      reading.open(profiles_form, {.noun = "profile", .found = &reading.profiles, .need_numbers = true});
  reading.first_negative_line.resize(reading.profiles.size());
  reading.largest_multiplier.resize(reading.profiles.size());
  reading.states_hours = table.has(hours);
  for (const std::string& name : reading.profiles.names()) {
    const std::string word = normalize(name.substr(0, name.find_first_of("([")));
    const std::array like_hours{"hour", "hours", "duration", "length", "weight", "weighting"};
    if (table.has(hours) || std::find(like_hours.begin(), like_hours.end(), word) == like_hours.end())
      continue;
    reading.warnings.add(
        "profiles that may be the hours", table.faults().file(), table.line(),
        fmt::format("{} is taken for a profile; if it is the length of each period, head it \"hours\"",
                    in_quotes(name)));
  }
  UniqueNames names;
  while (table.next()) {
    if (!table.has_required_cells() || !names.add(table, period)) continue;
    reading.introduce_period(table, period);
    rows.hours.push_back(table.number(hours));
    const std::size_t first = rows.profiles.size();
    rows.profiles.resize(first + reading.profiles.size());
    table.require_extras();
    table.for_coefficients([&](int profile, double value) {
      rows.profiles[first + profile] = value;
      reading.largest_multiplier[profile] = std::max(reading.largest_multiplier[profile], std::abs(value));
      int& line = reading.first_negative_line[profile];
      if (value < 0 && line == 0) line = table.line();
    });
  }
  require_rows(table, !rows.hours.empty());
  reading.periods_by_time = PeriodsByTime(reading.periods.names());
  reading.close(table);
}

void read_nodes(Reading& reading) {
  if (!reading.has(nodes_form)) return;
  constexpr int node = nodes_form.field("node");
  constexpr int zone = nodes_form.field("zone");
  constexpr int x = nodes_form.field("x");
  constexpr int y = nodes_form.field("y");
  Table table = reading.open(nodes_form);
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, node);
    if (!sound) continue;
    reading.introduce_place(table, node, sound);
    Node& added =
        reading.rows->fixtures.nodes.emplace_back(Node{std::string(table.text(zone)), table.line()});
    if ((table.is_filled(x) || table.is_filled(y)) && table.require(x) && table.require(y))
      added.position = {table.number(x), table.number(y)};
  }
  require_rows(table, reading.places.size() > 0);
  reading.close(table);
}

void read_caps(Reading& reading) {
  if (!reading.has(caps_form)) return;
  Table table = reading.open(caps_form);
  reading.units.open_caps(table, caps_form.field("max"), caps_form.field("price"));
  read_caps(table, reading.rows->fixtures);
  for (const Cap& cap : reading.rows->fixtures.caps) reading.caps.add(cap.name);
  reading.close(table);
}

void read_lines(Reading& reading) {
  if (!reading.has(lines_form)) return;
  Table table = reading.open(lines_form);
  read_lines(table, reading, reading.rows->fixtures);
  reading.close(table);
}

void read_storage(Reading& reading) {
  if (!reading.has(storage_form)) return;
  Table table = reading.open(storage_form);
  reading.require_same_heading(table, storage_form.field("commodity"));
  read_stores(table, reading, reading.rows->fixtures);
  reading.close(table);
}

void finish_network(Reading& reading) {
  MarketTables::Rows& rows = *reading.rows;
  Fixtures& fixtures = rows.fixtures;
  const auto any = [](const auto& list, const auto& test) {
    return std::any_of(list.begin(), list.end(), test);
  };
  const bool links_periods =
      !fixtures.stores.empty() || any(rows.plants, [](const auto& row) { return row.ramp < infinity; }) ||
      any(fixtures.caps, [](const Cap& cap) { return cap.is_over_all && cap.max < infinity; });
  if (links_periods && !fixtures.has_foresight && fixtures.settings.contains("foresight")) {
    throw InputError(fmt::format(
        "{}: foresight is off, but storage, ramps and caps over all periods need it; remove that setting",
        rows.files.at("settings")));
  }
  const auto ramped = std::find_if(rows.plants.begin(), rows.plants.end(),
                                   [](const auto& row) { return row.ramp < infinity; });
  if (reading.periods.size() == 0 && ramped != rows.plants.end())
    reading.warnings.add(
        "ramps without periods", rows.files.at("plants"), ramped->line,
        "a ramp links periods, but the market has none; for hours that are commodities, use limits");
  if (reading.periods.size() == 0 && !fixtures.stores.empty())
    reading.warnings.add("stores without periods", rows.files.at("storage"), fixtures.stores[0].row,
                         "storage links periods, but the market has none");
  fixtures.has_foresight = fixtures.has_foresight || links_periods;
  if (reading.periods.size() > 1) {
    const bool are_linked =
        links_periods || any(rows.supply, [](const auto& row) { return row.supply.change_cost > 0; });
    doubt_times({reading.periods.names(), reading.period_lines,
                 reading.states_hours ? rows.hours : std::span<const double>(),
                 rows.files.at(std::string(reading.home_of_periods())), are_linked},
                reading.warnings);
  }
  rows.is_network = reading.place() == "node" || fixtures.has_foresight || fixtures.is_bilateral ||
                    !fixtures.caps.empty() || !rows.hours.empty() ||
                    any(rows.supply, [](const auto& row) { return row.contracted != 0; }) ||
                    any(rows.demand, [](const auto& row) { return row.consumers.kind == Consumers::fixed; });
  if (reading.profiles.size() > 0 && !reading.uses_profiles)
    reading.warnings.add("unused profiles", rows.files.at("profiles"), 1,
                         "no row of demand or plants names a profile, so none has an effect");
  fixtures.nodes.resize(reading.places.size());
  if (reading.place() != "node") return;
  find_sites(rows, reading.firms.size());
  if (!reading.has(nodes_form)) doubt_dead_ends(reading);
}

}  // namespace semistar::detail
