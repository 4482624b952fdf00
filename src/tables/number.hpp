#pragma once

#include <optional>
#include <string_view>

// Numbers as spreadsheets write them.
namespace semistar::detail {

/// The value if the text is a number with `decimal` (a point or a comma) as its decimal mark. The
/// other mark, spaces and apostrophes may group the digits before it. NaN is no number.
std::optional<double> parse_number(std::string_view text, char decimal);

/// The same for the forms that programs write: no groups, and a decimal point.
bool parse_plain_number(std::string_view text, double& value);

}  // namespace semistar::detail
