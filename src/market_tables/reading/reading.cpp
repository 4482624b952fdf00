#include "market_tables/reading/reading.hpp"

#include <fmt/format.h>

#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {

Reading::Reading(const std::map<std::string, TableSource>& sources) : sources_(sources) {
  for (const auto& [table, source] : sources) rows->files[table] = source.file;
  if (has(products_form)) rows->files["supply"] = rows->files["demand"] = rows->files.at("products");
  if (!rows->files.contains("supply")) rows->files["supply"] = rows->files.at("plants");
}

Table Reading::open(const TableForm& form, ExtraColumns extras) {
  Table table = open_aside(form, extras);
  units.open(table);
  return table;
}

Table Reading::open_aside(const TableForm& form, ExtraColumns extras) const {
  const TableSource& source = sources_.at(std::string(form.name));
  return {source.file, source.open(), form, extras, rules_};
}

std::string_view Reading::home_of_places() const {
  return has(nodes_form) ? "nodes" : has(lines_form) ? "demand or lines" : "demand";
}

std::string Reading::firm_and(int firm, int place_number) const {
  std::string named = "firm " + in_quotes(firms.names()[firm]);
  if (place_number < 0) return named;
  return fmt::format("{} with {} {}", named, place(), in_quotes(places.names()[place_number]));
}

void Reading::require_same_heading(Table& table, int field) const {
  if (!table.has(field) || table.name_of(field) == place()) return;
  const bool is_synonym = table.header().sureness[field] <= HeadingMatch::synonym;
  if (is_synonym && is_place_unnamed && !table.form().columns[field].is_required)
    return table.ignore(field, "the demand table names no nodes, and so all is at one place");
  const std::string remedy = fmt::format(R"(set it aside with --column "{}=notes")",
                                         shorten(table.header().headings[table.column_of(field)], 40));
  table.fault(
      field,
      is_place_unnamed
          ? fmt::format(
                R"(this names nodes, but the demand table does not; give that a column "node", or {})",
                remedy)
          : fmt::format(
                R"(this market's tables have the heading "{0}", and cannot also have "{1}"; head this column "{0}", or {2})",
                place(), table.name_of(field), remedy));
  table.faults().raise();
}

int Reading::introduce_place(Table& table, int field, bool& sound) {
  if (has(nodes_form) && table.faults().file() != rows->files.at("nodes"))
    return known(table, field, places, "nodes", sound);
  const int number = places.add(table.text(field));
  if (const int most = place() == "node" ? most_nodes : most_commodities; places.size() > most) {
    table.fault(field, fmt::format("there are more than the limit of {} {}", with_commas(most),
                                   place() == "node" ? "nodes" : "commodities"));
    table.faults().raise();
  }
  return number;
}

// They are headings, so their case and unit do not matter unless two then look alike.
int Reading::find_profile(std::string_view name) {
  if (const int profile = profiles.find(name); profile >= 0) return profile;
  for (int k = loose_profiles_.empty() ? 0 : profiles.size(); k < profiles.size(); ++k) {
    const std::string& heading = profiles.names()[k];
    for (const std::string& form : {normalize(heading), normalize(split_off_unit(heading).first)}) {
      if (loose_profiles_.emplace(form, k).first->second != k) loose_profiles_[form] = -1;
    }
  }
  const auto loose = loose_profiles_.find(normalize(name));
  return loose != loose_profiles_.end() ? loose->second : -1;
}

void Reading::require_rule(Table& table, int column, int profile, Rule rule) {
  uses_profiles = true;
  const Extremes& ends = extremes[profile];
  for (const auto& [value, line] :
       {std::pair(ends.span.low, ends.low_line), {ends.span.high, ends.high_line}}) {
    if (const std::string_view broken = broken_rule(rule, value); !broken.empty())
      return table.fault_in(column, fmt::format("profile {} is {} on line {} of {}, but here it {}",
                                                in_quotes(profiles.names()[profile]), value, line,
                                                rows->files.at("profiles"), broken));
  }
}

int Reading::profile_in(Table& table, int field, bool may_be_negative, double amount, double most_likely,
                        bool& sound) {
  if (!table.is_filled(field)) return -1;
  const int profile = find_profile(table.text(field));
  if (profile < 0) return known(table, field, profiles, "profiles", sound);
  require_rule(table, table.column_of(field), profile, Rule::finite);
  Extremes& ends = extremes[profile];
  const double largest = std::max(-ends.span.low, ends.span.high);
  if (largest > most_likely && std::abs(amount) != 1 && !std::exchange(ends.is_doubted, true))
    table.warnings().add("profiles that may be no multipliers", table.file(), table.line(),
                         fmt::format("profile {} multiplies this row's amount by up to {}; if it is in "
                                     "percent, add (%) to its heading, "
                                     "and if it is the amount itself, enter 1 here",
                                     in_quotes(table.text(field)), readable(largest)));
  if (!may_be_negative && ends.span.low < 0) {
    table.fault(field, fmt::format("profile {} is negative on line {} of {}, which only fixed demand can be",
                                   in_quotes(table.text(field)), ends.low_line, rows->files.at("profiles")));
  }
  return profile;
}

Varying Reading::varying_in(Table& table, int column, Rule rule, double fallback) {
  const std::string_view word = profiles.size() > 0 ? table.word_in(column) : std::string_view();
  const int profile = word.empty() ? -1 : find_profile(word);
  if (profile < 0 && !word.empty() && !is_formula_error(word)) {
    table.fault_in(column, fmt::format("{} is not a number, nor a profile{}", in_quotes(word),
                                       suggestion(word, profiles.names())));
    return {fallback};
  }
  if (profile < 0) return {table.number_in(column, rule, fallback)};
  if (table.is_converted(column))
    table.fault_in(column,
                   "a profile is taken as it stands, but this column's unit is converted; take the unit out "
                   "of its heading");
  require_rule(table, column, profile, rule);
  return {1, profile};
}

Interval Reading::span_of(Varying number) const {
  if (number.profile < 0) return {number.factor, number.factor};
  const Interval span = extremes[number.profile].span;
  const auto [low, high] =
      std::minmax({share_of(span.low, number.factor), share_of(span.high, number.factor)});
  return {low, high};
}

double Reading::value_of(Varying number, std::size_t period) const {
  return number.profile < 0 ? number.factor : rows->profiles[period * profiles.size() + number.profile];
}

bool Reading::is_whole(Varying number) const {
  for (std::size_t t = 0; t < (number.profile < 0 ? 1 : steps.size()); ++t) {
    if (value_of(number, t) != std::round(value_of(number, t))) return false;
  }
  return true;
}

bool Reading::is_steady(Varying number) const {
  const std::vector<int>& scenario_of = rows->fixtures.calendar.scenario_of;
  for (std::size_t t = 1; t < steps.size() && number.profile >= 0; ++t) {
    if (value_of(number, t) != value_of(number, t - 1) &&
        (scenario_of.empty() || scenario_of[t] == scenario_of[t - 1]))
      return false;
  }
  return true;
}

void Reading::close(Table& table) {
  table.faults().raise();
  units.close(table);
  warnings.append(table.warnings());
  for (const int rule : table.header().rules_used) is_rule_used_[rule] = true;
}

int Reading::introduce_period(Table& table, int field) {
  const int period = periods.add(table.text(field));
  period_lines.resize(periods.size(), table.line());
  return period;
}

int Reading::owner_named(std::string_view name, int line) {
  if (has(supply_form)) return firms.find(name);
  const int firm = firms.add(name);
  if (firm == std::ssize(rows->supply))
    rows->supply.push_back({-1, line, {.firm = firm, .commodity = -1}, 0, {}});
  return firm;
}

int Reading::owner_in(Table& table, int field, bool& sound) {
  if (early_firms) return early_firms->add(table.text(field));
  if (has(supply_form) || !table.is_filled(field)) return known_firm(table, field, sound);
  return owner_named(table.text(field), table.line());
}

int Reading::known_firm(Table& table, int field, bool& sound) {
  return known(table, field, firms, has(supply_form) ? "supply" : "plants", sound);
}

void Reading::add_rule(std::string_view text, bool may_be_unused) {
  rules_.emplace_back(text);
  is_rule_used_.push_back(may_be_unused);
}

void Reading::finish_reading() {
  units.complete(rows->fixtures.settings);
  units.doubt_energies(rows->hours, warnings);
  for (std::size_t k = 0; k < rules_.size(); ++k) {
    if (is_rule_used_[k]) continue;
    std::vector<std::string> names{"notes"};
    for (const TableForm* form : market_forms) {
      for (const Column& column : form->columns)
        names.insert(names.end(), {std::string(column.name), std::string(column.alias)});
    }
    const ColumnRule& rule = rules_[k];
    const bool is_column = std::find(names.begin(), names.end(), normalize(rule.ours)) != names.end();
    throw InputError(fmt::format("the heading {} was to be the column {}, but {}", in_quotes(rule.theirs),
                                 in_quotes(rule.ours),
                                 is_column ? "no table with such a column has that heading"
                                           : "there is no such column" + suggestion(rule.ours, names)));
  }
}

std::string unknown_name(std::string_view name, const NameIndex& index, std::string_view home) {
  return fmt::format("{} is not in the {} table{}", in_quotes(name), home, suggestion(name, index.names()));
}

void require_rows(Table& table, bool any) {
  table.faults().raise();
  if (!any)
    throw InputError(fmt::format("{}, line {}: the table has no rows below its header", table.faults().file(),
                                 table.line() + 1));
}

}  // namespace semistar::detail
