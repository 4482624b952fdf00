#include "market_tables/reading/reading.hpp"

#include <fmt/format.h>

#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {

Reading::Reading(const std::map<std::string, TableSource>& sources) : sources_(sources) {
  for (const auto& [table, source] : sources) rows->files[table] = source.file;
  if (!has(supply_form)) rows->files["supply"] = rows->files.at("plants");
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
  if (places.size() > most_commodities) {
    table.fault(field, fmt::format("there are more than the limit of 20,000 {}",
                                   place() == "node" ? "nodes" : "commodities"));
    table.faults().raise();
  }
  return number;
}

int Reading::profile_in(Table& table, int field, bool may_be_negative, double amount, double most_likely,
                        bool& sound) {
  if (!table.is_filled(field)) return -1;
  // They are headings, so their case and unit do not matter unless two then look alike.
  int profile = profiles.find(table.text(field));
  if (profile < 0 && loose_profiles_.empty()) {
    for (int k = 0; k < profiles.size(); ++k) {
      const std::string& name = profiles.names()[k];
      for (const std::string& form : {normalize(name), normalize(split_off_unit(name).first)}) {
        if (loose_profiles_.emplace(form, k).first->second != k) loose_profiles_[form] = -1;
      }
    }
  }
  if (const auto loose =
          profile < 0 ? loose_profiles_.find(normalize(table.text(field))) : loose_profiles_.end();
      loose != loose_profiles_.end())
    profile = loose->second;
  if (profile < 0) return known(table, field, profiles, "profiles", sound);
  uses_profiles = true;
  if (largest_multiplier[profile] > most_likely && std::abs(amount) != 1)
    table.warnings().add(
        "profiles that may be no multipliers", table.file(), table.line(),
        fmt::format("profile {} multiplies this row's amount by up to {}; if it is in percent, add (%) to "
                    "its heading, "
                    "and if it is the amount itself, enter 1 here",
                    in_quotes(table.text(field)), readable(std::exchange(largest_multiplier[profile], 0))));
  if (!may_be_negative && first_negative_line[profile] > 0) {
    table.fault(field, fmt::format("profile {} is negative on line {} of {}, which only fixed demand can be",
                                   in_quotes(table.text(field)), first_negative_line[profile],
                                   rows->files.at("profiles")));
  }
  return profile;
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

int Reading::owner_in(Table& table, int field, bool& sound) {
  if (has(supply_form) || !table.is_filled(field)) return known(table, field, firms, "supply", sound);
  const int firm = firms.add(table.text(field));
  if (firm == std::ssize(rows->supply))
    rows->supply.push_back({-1, table.line(), {.firm = firm, .commodity = -1}, 0, {}});
  return firm;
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
