#pragma once

#include <span>
#include <string>
#include <vector>

#include "tables/form.hpp"

// Which of a table's columns a heading means.
namespace semistar::detail {

/// The user's word on a heading: "THEIRS=ours", or "THEIRS=table.ours".
struct ColumnRule {
  /// Throws InputError if the text has no such form.
  explicit ColumnRule(std::string_view text);

  std::string theirs;
  std::string table;  ///< Empty for each table that has such a column.
  std::string ours;
};

struct HeadingMatch {
  /// Of two headings for one column, the surer is taken.
  enum Sureness { none, guess, synonym, with_unit, exact, by_rule };

  Sureness sureness = none;
  int field = -1;
  std::string_view name{};  ///< The column's name, or its alias.
  std::string_view unit{};
  bool is_ignored = false;  ///< It is `notes`, or a rule says so.
  int rule = -1;
};

/// "Capacity (MW)" and "Capacity_MW" give "Capacity" and "MW". The unit is empty if there is none.
std::pair<std::string_view, std::string_view> split_off_unit(std::string_view heading);

/// As if the form lacked the field `without`.
HeadingMatch match_heading(const TableForm& form, std::string_view heading,
                           std::span<const ColumnRule> rules = {}, int without = -1);

/// The name of which the heading, without its unit, is most likely a misspelling. Empty if there is none.
std::string misspelt_name(std::string_view heading, std::span<const std::string> names);

}  // namespace semistar::detail
