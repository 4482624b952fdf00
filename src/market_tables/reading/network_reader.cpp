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
  for (const Bid& bid : rows.fixtures.bids) mention(bid.node);
  for (const Converter& converter : rows.fixtures.converters) {
    for (const Converter::End& end : converter.ends) mention(end.node);
  }
  for (const Converter& converter : rows.fixtures.converters) {
    for (const Converter::End& end : converter.ends) {
      if (mentions[end.node] == 1)
        reading.warnings.add(
            "converters that lead nowhere", rows.files.at("converters"), converter.row,
            fmt::format("{} {} is in no other row, so converter {} may stand idle", reading.place(),
                        in_quotes(reading.places.names()[end.node]), in_quotes(converter.name)));
    }
  }
  for (const Bid& bid : rows.fixtures.bids) {
    if (mentions[bid.node] == 1)
      reading.warnings.add("bids that nothing reaches", rows.files.at("bids"), bid.row,
                           fmt::format("{} {} is in no other row", reading.place(),
                                       in_quotes(reading.places.names()[bid.node])));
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
  for (const Bid& bid : rows.fixtures.bids) with_demand.push_back(bid.node);
  const auto tidy = [](std::vector<int>& nodes) {
    std::sort(nodes.begin(), nodes.end());
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  };
  tidy(with_demand);
  rows.sites.resize(firms + 1);
  for (const auto& row : rows.plants) rows.sites[row.firm].push_back(row.commodity);
  for (const Store& store : rows.fixtures.stores) rows.sites[store.firm].push_back(store.node);
  for (const Converter& converter : rows.fixtures.converters) {
    for (const Converter::End& end : converter.ends) rows.sites[converter.firm].push_back(end.node);
  }
  for (std::vector<int>& nodes : rows.sites) {
    tidy(nodes);
    if (nodes.empty() || nodes[0] >= 0) continue;
    nodes.erase(nodes.begin());  // A plant without a node is at each one with demand.
    nodes.insert(nodes.end(), with_demand.begin(), with_demand.end());
    tidy(nodes);
  }
  rows.sites.back() = std::move(with_demand);
}

void mark_nodes_drawn_from(const Reading& reading) {
  const MarketTables::Rows& rows = *reading.rows;
  std::vector<Node>& nodes = reading.rows->fixtures.nodes;
  for (const Store& store : rows.fixtures.stores) nodes[store.node].is_drawn_from = true;
  for (const Bid& bid : rows.fixtures.bids) nodes[bid.node].is_drawn_from = true;
  for (const Converter& converter : rows.fixtures.converters) {
    for (const Converter::End& end : converter.ends) nodes[end.node].is_drawn_from = true;
  }
  for (const auto& row : rows.plants) {
    if (row.extra < 0) continue;
    const Machine& machine = rows.plant_extras[row.extra].machine;
    if (reading.span_of(machine.min).low >= 0 && reading.span_of(machine.min_share).low >= 0) continue;
    for (Node& node : row.commodity < 0 ? std::span(nodes) : std::span(nodes).subspan(row.commodity, 1))
      node.is_drawn_from = true;
  }
}

void doubt_bilateral_trade(Reading& reading) {
  const MarketTables::Rows& rows = *reading.rows;
  for (const Line& line : rows.fixtures.lines) {
    if (line.cost.is(0) || !line.may_carry() || !line.may_carry_back()) continue;
    reading.warnings.add("lines whose shipments cancel", rows.files.at("lines"), line.row,
                         "in bilateral trade, opposite shipments on a line cancel, and only the net flow "
                         "pays its cost; firms that sell both ways pay less than they ship");
    break;
  }
  std::set<int> makers;
  for (const auto& row : rows.plants) makers.insert(row.firm);
  for (const Converter& converter : rows.fixtures.converters) makers.insert(converter.firm);
  for (const auto& row : rows.supply) {
    if (row.states_cost() || row.supply.max < infinity) makers.insert(row.supply.firm);
  }
  for (const Store& store : rows.fixtures.stores) {
    if (!makers.contains(store.firm) && store.inflow.is(0))
      reading.warnings.add("stores that cannot be charged", rows.files.at("storage"), store.row,
                           fmt::format("in bilateral trade nobody buys to sell again, and the owner of {} "
                                       "makes nothing, so it is never charged",
                                       in_quotes(store.name)));
  }
}

/// Each scenario has its own run of times.
void doubt_times_of_scenarios(Reading& reading, bool are_linked) {
  const MarketTables::Rows& rows = *reading.rows;
  const Calendar& calendar = rows.fixtures.calendar;
  const std::string& file = rows.files.at(std::string(reading.home_of_periods()));
  const auto hours = reading.states_hours ? std::span<const double>(rows.hours) : std::span<const double>();
  if (calendar.scenarios.empty())
    return doubt_times({reading.periods.names(), reading.period_lines, hours, file, are_linked},
                       reading.warnings);
  for (const auto& [name, probability, first, end] : calendar.scenarios) {
    std::vector<int> lines;
    for (int t = first; t < end; ++t) lines.push_back(reading.period_lines[reading.steps[t]]);
    doubt_times({std::span(calendar.labels).subspan(first, end - first), lines,
                 hours.empty() ? hours : hours.subspan(first, end - first), file, are_linked},
                reading.warnings);
  }
}

}  // namespace

void read_settings(Reading& reading) {
  if (!reading.has(settings_form)) return;
  constexpr int setting = settings_form.field("setting");
  constexpr int value = settings_form.field("value");
  Fixtures& fixtures = reading.rows->fixtures;
  Table table = reading.open(settings_form);
  const std::vector<std::string> keys{"trade",  "foresight",   "name",          "currency", "unit",
                                      "merge",  "saving",      "divest",        "leader",   "conduct",
                                      "column", "market_size", "outside_share", "nesting",  "elasticity"};
  std::vector<std::string> rules;
  while (table.next()) {
    if (!table.has_required_cells()) continue;
    const std::string key = normalize(table.text(setting));
    if (std::find(keys.begin(), keys.end(), key) == keys.end()) {
      table.fault(setting, fmt::format("{} is no setting; they are {}", in_quotes(table.text(setting)),
                                       fmt::join(keys, ", ")));
    } else if (is_listed(key, "merge divest column")) {
      (key == "merge"    ? reading.deal.mergers
       : key == "divest" ? reading.deal.divestitures
                         : rules)
          .emplace_back(table.text(value));
      std::string& all = fixtures.settings[key];
      all.append(all.empty() ? "" : "\n").append(table.text(value));
    } else if (!fixtures.settings.emplace(key, table.text(value)).second) {
      table.fault(setting, fmt::format("setting {} is repeated", in_quotes(key)));
    } else if (key == "saving") {
      reading.deal.saving = table.text(value);
    } else if (is_listed(key, "market_size outside_share nesting elasticity")) {
      const double number = reading.numbers[key] =
          table.number(value, key == "elasticity" ? Rule::finite
                              : key == "nesting"  ? Rule::at_least_zero
                                                  : Rule::above_zero);
      if (!reading.has(products_form))
        table.fault(setting, fmt::format("{} is for a market with a products table", key));
      if (is_listed(key, "outside_share nesting") && number >= 1)
        table.fault(value, fmt::format("is {}, but must be below 1", number));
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

void read_bids(Reading& reading) {
  if (!reading.has(bids_form)) return;
  Table table = reading.open(bids_form);
  reading.require_same_heading(table, bids_form.field("commodity"));
  read_bids(table, reading, reading.rows->fixtures);
  reading.close(table);
}

void read_converters(Reading& reading) {
  if (!reading.has(converters_form)) return;
  Table table = reading.open(converters_form);
  reading.early_firms.emplace();
  read_converters(table, reading, reading.rows->fixtures);
  reading.owners_of_converters = std::move(*std::exchange(reading.early_firms, {})).release();
  reading.close(table);
}

void find_owners_of_converters(Reading& reading) {
  if (!reading.has(converters_form)) return;
  Fixtures& fixtures = reading.rows->fixtures;
  Faults faults(reading.rows->files.at("converters"));
  for (Converter& converter : fixtures.converters) {
    const std::string& name = reading.owners_of_converters[converter.firm];
    converter.firm = reading.owner_named(name, converter.row);
    if (converter.firm < 0)
      faults.add(converter.row, -1, {}, "firm " + unknown_name(name, reading.firms, "supply"));
    if (converter.machine.project >= 0) fixtures.projects[converter.machine.project].firm = converter.firm;
  }
  faults.raise();
}

void read_rules(Reading& reading, Nameables plants) {
  if (!reading.has(rules_form)) return;
  Table table = reading.open(rules_form);
  read_rules(table, reading, std::move(plants), reading.rows->fixtures);
  reading.close(table);
}

void finish_network(Reading& reading) {
  MarketTables::Rows& rows = *reading.rows;
  Fixtures& fixtures = rows.fixtures;
  const auto any = [](const auto& list, const auto& test) {
    return std::any_of(list.begin(), list.end(), test);
  };
  const bool links_periods =
      !fixtures.stores.empty() || !fixtures.projects.empty() ||
      any(fixtures.rules,
          [&](const SideRule& rule) {
            return rule.scope != SideRule::Scope::period ||
                   any(rule.terms, [](const SideRule::Term& term) { return !term.lag.is(0); });
          }) ||
      any(rows.plants, [](const auto& row) { return row.ramp < infinity; }) ||
      any(fixtures.caps, [](const Cap& cap) { return cap.is_over_all && cap.max < infinity; });
  if (links_periods && !fixtures.has_foresight && fixtures.settings.contains("foresight")) {
    throw InputError(
        fmt::format("{}: foresight is off, but storage, ramps, investment, and caps and rules over several "
                    "periods need it; remove that setting",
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
    doubt_times_of_scenarios(reading, are_linked);
  }
  rows.is_network = reading.place() == "node" || fixtures.has_foresight || fixtures.is_bilateral ||
                    !fixtures.caps.empty() || !rows.hours.empty() || fixtures.is_intricate() ||
                    any(rows.supply, [](const auto& row) { return row.contracted != 0; }) ||
                    any(rows.demand, [](const auto& row) {
                      return row.consumers.kind == Consumers::fixed || !row.fixed.is(0);
                    });
  if (reading.profiles.size() > 0 && !reading.uses_profiles)
    reading.warnings.add("unused profiles", rows.files.at("profiles"), 1,
                         "no row of another table names a profile, so none has an effect");
  fixtures.nodes.resize(reading.places.size());
  mark_nodes_drawn_from(reading);
  if (reading.place() == "node") find_sites(rows, reading.firms.size());
  if (!reading.has(nodes_form)) doubt_dead_ends(reading);
  if (fixtures.is_bilateral) doubt_bilateral_trade(reading);
}

}  // namespace semistar::detail
