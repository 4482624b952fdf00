#pragma once

#include <string_view>

namespace semistar::detail {

/// Whether the text is a date and a time at which clocks go back somewhere: the small hours of a Sunday in
/// autumn, of either hemisphere. Such a local time comes twice.
bool may_come_twice(std::string_view timestamp);

/// What the name of such a time gets when it comes again.
inline constexpr std::string_view second_time_mark = " (2nd)";

}  // namespace semistar::detail
