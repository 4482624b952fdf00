#pragma once

#include <optional>
#include <string_view>

// Names that are times.
namespace semistar::detail {

struct Moment {
  enum Kind {
    count,  ///< A whole number, such as a year.
    month,
    clock,  ///< A time without a date.
    day,
    instant,
  };

  Kind kind;
  double
      hours;  ///< Since 1970 began, in UTC if the text has an offset. For a count or month, only their order.
};

/// Reads "2024-01-31T13:00+01:00", "31.1.2024 13:00", "1/31/24 1:00 PM", "13:00" and the like, or the first
/// of two such times. `is_day_first` is for dates such as 1/2/2024.
std::optional<Moment> parse_moment(std::string_view text, bool is_day_first = true);

/// Whether the text is a date and a time at which clocks go back somewhere: the small hours of a Sunday in
/// autumn, of either hemisphere. Such a local time comes twice.
bool may_come_twice(std::string_view timestamp);

/// What the name of such a time gets when it comes again.
inline constexpr std::string_view second_time_mark = " (2nd)";

}  // namespace semistar::detail
