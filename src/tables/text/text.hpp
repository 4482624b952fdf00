#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace semistar::detail {

/// Without the white space around it, no-break spaces included.
std::string_view trim(std::string_view text);

/// "Unit Cost" and "unit-cost" become "unit_cost".
std::string normalize(std::string_view name);

/// Whether the word is one of those in the list, which has spaces between them.
bool is_listed(std::string_view word, std::string_view list);

/// The pieces between the separators.
std::vector<std::string> split(std::string_view text, char separator);

/// How many letters must be added, dropped, replaced or swapped to make one text of the other.
std::size_t edit_distance(std::string_view a, std::string_view b);

/// The text in quotes, fit for a one-line message.
std::string in_quotes(std::string_view text);

/// `; did you mean "…"?` for the nearest candidate, or nothing if none is near.
std::string suggestion(std::string_view word, std::span<const std::string> candidates);

/// The first `most` characters, and an ellipsis if there were more.
std::string shorten(std::string_view text, std::size_t most);

/// 1234567 as "1,234,567".
std::string with_commas(long long number);

/// Five significant digits or so, without an exponent at everyday sizes.
std::string readable(double number);

/// "1 firm", "2 firms".
std::string counted(std::ptrdiff_t count, std::string_view one, std::string_view many = {});

}  // namespace semistar::detail
