#include "tables/text/clock_change.hpp"

#include <chrono>
#include <vector>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

bool is_autumn_sunday(int year, int month, int day) {
  if (year > 9999 || month > 12 || day > 31) return false;
  const auto date = std::chrono::year(year < 100 ? 2000 + year : year) / month / day;
  return date.ok() && std::chrono::weekday(std::chrono::sys_days(date)) == std::chrono::Sunday &&
         (month == 3 || month == 4 || (month >= 9 && month <= 11));
}

}  // namespace

bool may_come_twice(std::string_view timestamp) {
  constexpr int last_hour = 4;  // Finland's hour from 03:00, if it is named by its end.
  const std::size_t colon = timestamp.find(':');
  if (colon == std::string_view::npos || timestamp.size() > 60) return false;
  std::vector<int> numbers;  // The date's three, and the hour.
  bool is_in_number = false;
  for (const char letter : timestamp.substr(0, colon)) {
    const bool is_digit = letter >= '0' && letter <= '9';
    if (is_digit && !is_in_number) numbers.push_back(0);
    if (is_digit) numbers.back() = 10 * std::min(numbers.back(), 99'999) + (letter - '0');
    is_in_number = is_digit;
  }
  const std::string rest = normalize(timestamp.substr(colon));
  const bool is_unambiguous = rest.find('+') != std::string::npos || rest.ends_with('z') ||
                              rest.ends_with("utc") || rest.ends_with("pm");
  if (numbers.size() != 4 || numbers[3] > last_hour || is_unambiguous) return false;
  if (numbers[0] > 31) return is_autumn_sunday(numbers[0], numbers[1], numbers[2]);
  return is_autumn_sunday(numbers[2], numbers[1], numbers[0]) ||
         is_autumn_sunday(numbers[2], numbers[0], numbers[1]);
}

}  // namespace semistar::detail
