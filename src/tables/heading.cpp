#include "tables/heading.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "semistar/tables.hpp"
#include "tables/text/text.hpp"
#include "tables/text/units.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t longest_heading = 100;

/// Headings match in any case, and with or without a mark between their words.
std::string plain_heading(std::string_view name) {
  std::string letters = normalize(name);
  std::erase(letters, '_');
  return letters;
}

bool is_plainly(std::string_view name, std::string_view wanted) {
  for (const char letter : name) {
    if (letter == '_') continue;
    if (!wanted.starts_with(letter)) return false;
    wanted.remove_prefix(1);
  }
  return wanted.empty();
}

HeadingMatch match_name(const TableForm& form, std::string_view heading, int without = -1) {
  const std::string wanted = plain_heading(heading);
  HeadingMatch match{.is_ignored = wanted == "notes"};
  for (int field = 0; field < std::ssize(form.columns) && !wanted.empty(); ++field) {
    const Column& column = form.columns[field];
    if (field == without) continue;
    if (is_plainly(column.name, wanted)) return {HeadingMatch::exact, field, column.name};
    if (column.alias == wanted) return {HeadingMatch::exact, field, column.alias};
    if (match.field < 0 && is_listed(wanted, column.guesses))
      match = {HeadingMatch::guess, field, column.name};
    if (is_listed(wanted, column.synonyms)) match = {HeadingMatch::synonym, field, column.name};
    if (is_listed(wanted, column.alias_synonyms)) match = {HeadingMatch::synonym, field, column.alias};
  }
  return match;
}

}  // namespace

std::pair<std::string_view, std::string_view> split_off_unit(std::string_view heading) {
  if (const std::size_t open = heading.find_first_of("([");
      open != std::string_view::npos && (heading.ends_with(')') || heading.ends_with(']')))
    return {heading.substr(0, open), trim(heading.substr(open + 1, heading.size() - open - 2))};
  for (std::size_t k = 1; k < heading.size(); ++k) {
    if (std::string_view(" \r\n_,/-").find(heading[k]) != std::string_view::npos &&
        is_unit(heading.substr(k + 1)))
      return {heading.substr(0, k), heading.substr(k + 1)};
  }
  return {heading, {}};
}

ColumnRule::ColumnRule(std::string_view text) {
  const std::size_t sign = text.rfind('=');
  if (sign != std::string_view::npos) {
    theirs = trim(text.substr(0, sign));
    ours = trim(text.substr(sign + 1));
  }
  if (theirs.empty() || ours.empty())
    throw InputError(
        fmt::format(R"({} names no column; write it as "THEIR HEADING=capacity")", in_quotes(text)));
  if (const std::size_t dot = ours.find('.'); dot != std::string::npos) {
    table = normalize(ours.substr(0, dot));
    ours.erase(0, dot + 1);
  }
}

HeadingMatch match_heading(const TableForm& form, std::string_view heading, std::span<const ColumnRule> rules,
                           int without) {
  if (heading.empty() || (heading.size() > longest_heading && rules.empty())) return {};
  const auto [stem, unit] = split_off_unit(heading.substr(0, longest_heading));
  for (int k = 0; k < std::ssize(rules); ++k) {
    if (normalize(rules[k].theirs) != normalize(heading)) continue;
    const HeadingMatch match = match_name(form, rules[k].ours);
    const bool applies = rules[k].table.empty() || rules[k].table == form.name;
    if (applies && (match.field >= 0 || match.is_ignored))
      return {HeadingMatch::by_rule, match.field, match.name, unit, match.is_ignored, k};
  }
  HeadingMatch match = match_name(form, heading, without);
  if (match.field >= 0 || match.is_ignored || unit.empty()) return match;
  match = match_name(form, stem, without);
  // "Cost (fixed)" is not the cost that a synonym would make it.
  if (match.sureness == HeadingMatch::guess || (match.sureness == HeadingMatch::synonym && !is_unit(unit)))
    return {};
  if (match.sureness == HeadingMatch::exact)
    match.sureness = is_unit(unit) ? HeadingMatch::with_unit : HeadingMatch::synonym;
  match.unit = unit;
  return match;
}

std::string misspelt_name(std::string_view heading, std::span<const std::string> names) {
  if (heading.size() > longest_heading) return {};
  const std::string written = plain_heading(split_off_unit(heading).first);
  std::string nearest;
  std::size_t least = 3;
  for (const std::string& name : names) {
    const std::string known = plain_heading(std::string_view(name).substr(0, longest_heading));
    // Any two letters are near any others, and one slip in three is a different word.
    const std::size_t allowed = known.size() < 3 ? 0 : known.size() < 7 ? 1 : 2;
    if (std::max(known.size(), written.size()) - std::min(known.size(), written.size()) > allowed) continue;
    const std::size_t distance = edit_distance(written, known);
    if (distance > allowed || distance >= least) continue;
    least = distance;
    nearest = name;
  }
  return nearest;
}

}  // namespace semistar::detail
