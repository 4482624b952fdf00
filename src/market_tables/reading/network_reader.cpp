#include "market_tables/reading/network_reader.hpp"

#include <fmt/format.h>

#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_lines = 100'000;
constexpr int most_caps = 100;  // Each plant has a number for each.

/// The names in a column, which must not repeat.
class UniqueNames {
 public:
  /// False after a fault.
  bool add(Table& table, int field, std::string_view owner = {}) {
    const std::string_view name = table.text(field);
    const int number = index_.add(fmt::format("{}\n{}", owner, name));
    if (number == std::ssize(lines_)) {
      lines_.push_back(table.line());
      return true;
    }
    table.fault(field, fmt::format("{} {} is repeated: line {} has it already{}", table.name_of(field),
                                   in_quotes(name), lines_[number], advice_on_hour(name)));
    return false;
  }

 private:
  NameIndex index_;
  std::vector<int> lines_;
};

void refuse_more_than(int most, std::size_t count, std::string_view what, Table& table) {
  if (std::cmp_less_equal(count, most)) return;
  table.fault(0, fmt::format("there are more than the limit of {} {}", with_commas(most), what));
  table.faults().raise();
}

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
  constexpr int cap = caps_form.field("cap");
  constexpr int max = caps_form.field("max");
  constexpr int price = caps_form.field("price");
  constexpr int over = caps_form.field("over");
  std::vector<Cap>& caps = reading.rows->fixtures.caps;
  Table table = reading.open(caps_form);
  reading.units.open_caps(table, max, price);
  UniqueNames names;
  while (table.next()) {
    if (!table.has_required_cells() || !names.add(table, cap)) continue;
    if (table.is_filled(max) == table.is_filled(price))
      table.fault(table.has(max) ? max : cap, "a cap needs either a max or a price");
    reading.caps.add(table.text(cap));
    caps.push_back({std::string(table.text(cap)), table.line(), table.number(max), table.number(price),
                    choice_in(table, over, {"period", "all"}) == 1});
    refuse_more_than(most_caps, caps.size(), "caps", table);
  }
  reading.close(table);
}

void read_lines(Reading& reading) {
  if (!reading.has(lines_form)) return;
  constexpr int line = lines_form.field("line");
  constexpr int from = lines_form.field("from");
  constexpr int to = lines_form.field("to");
  constexpr int capacity = lines_form.field("capacity");
  constexpr int reverse_capacity = lines_form.field("reverse_capacity");
  constexpr int reactance = lines_form.field("reactance");
  constexpr int cost = lines_form.field("cost");
  std::vector<Line>& lines = reading.rows->fixtures.lines;
  Table table = reading.open(lines_form);
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, line);
    if (!sound) continue;
    Line added{std::string(table.text(line)), table.line(), reading.introduce_place(table, from, sound),
               reading.introduce_place(table, to, sound), table.number(capacity)};
    added.reverse_capacity =
        table.is_filled(reverse_capacity) ? table.number(reverse_capacity) : added.capacity;
    added.reactance = table.number(reactance);
    added.cost = table.number(cost);
    if (sound && added.from == added.to)
      table.fault(to, fmt::format("the line leads from node {} to itself", in_quotes(table.text(to))));
    lines.push_back(std::move(added));
    refuse_more_than(most_lines, lines.size(), "lines", table);
  }
  reading.close(table);
}

void read_storage(Reading& reading) {
  if (!reading.has(storage_form)) return;
  constexpr int firm = storage_form.field("firm");
  constexpr int storage = storage_form.field("storage");
  constexpr int node = storage_form.field("commodity");
  constexpr int power = storage_form.field("power");
  constexpr int energy = storage_form.field("energy");
  constexpr int efficiency = storage_form.field("efficiency");
  constexpr int marginal_cost = storage_form.field("marginal_cost");
  constexpr int initial = storage_form.field("initial");
  Table table = reading.open(storage_form);
  reading.require_same_heading(table, node);
  // A level may be given as the time that the store runs on it, and the first one as a share.
  const auto in_energy = [&](double level, int field, const Store& store) {
    const Unit unit = table.unit_of(field);
    if (level == 0) return level;
    if (unit.hours > 0 && unit.amount.empty()) return level * unit.hours * store.power;
    return unit.is_percent && field == initial ? level * store.energy : level;
  };
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, storage, table.text(firm));
    Store store{std::string(table.text(storage)),
                table.line(),
                reading.owner_in(table, firm, sound),
                reading.known_place(table, node, sound),
                table.number(power),
                table.number(energy),
                table.number(efficiency),
                table.number(marginal_cost)};
    store.energy = in_energy(store.energy, energy, store);
    if (table.is_filled(initial)) store.initial = in_energy(table.number(initial), initial, store);
    if (store.efficiency > 1)
      table.fault(efficiency, fmt::format("is {}, but must be at most 1, as 0.9 is 90 %", store.efficiency));
    if (store.initial > store.energy)
      table.fault(initial,
                  fmt::format("is {}, which is above the energy of {}", *store.initial, store.energy));
    if (sound) reading.rows->fixtures.stores.push_back(std::move(store));
  }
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
