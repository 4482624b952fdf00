#include "tables/text/moment.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <vector>

#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

bool is_autumn_sunday(int year, int month, int day) {
  if (year > 9999 || month > 12 || day > 31) return false;
  const auto date = std::chrono::year(year < 100 ? 2000 + year : year) / month / day;
  return date.ok() && std::chrono::weekday(std::chrono::sys_days(date)) == std::chrono::Sunday &&
         (month == 3 || month == 4 || (month >= 9 && month <= 11));
}

/// Takes numbers and marks off the front of a text.
struct TimeScanner {
  std::string_view rest;
  bool may_have_offset = false;
  std::size_t digits = 0;  ///< Of the latest number.

  /// −1 if there is none.
  int number() {
    digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
    const int value = parse_count(rest.substr(0, digits)).value_or(-1);
    rest.remove_prefix(digits);
    return value;
  }

  bool take(std::string_view mark) {
    const bool is_there = rest.starts_with(mark);
    rest.remove_prefix(is_there ? mark.size() : 0);
    return is_there;
  }

  /// The hours of the day in UTC.
  std::optional<double> clock() {
    int hour = number();
    const int minute = take(":") ? number() : -1;
    const int second = take(":") ? number() : 0;
    if (take(".")) number();
    if (hour < 0 || hour > 24 || minute < 0 || minute > 59 || second < 0 || second > 60) return {};
    const bool is_apart = take(" ");
    const bool is_afternoon = take("PM") || take("pm");
    if (is_afternoon || take("AM") || take("am")) hour = hour % 12 + (is_afternoon ? 12 : 0);
    double offset = 0;
    // Outside the ISO form, "-01:00" is the end of a range.
    if (const bool is_ahead = take("+"); is_ahead || (!is_apart && may_have_offset && take("-"))) {
      const int whole = std::max(number(), 0);
      const int minutes =
          digits == 4 ? whole / 100 * 60 + whole % 100 : whole % 24 * 60 + (take(":") ? number() : 0);
      offset = (is_ahead ? minutes : -minutes) / 60.0;
    }
    return hour + minute / 60.0 + second / 3600.0 - offset;
  }
};

}  // namespace

std::optional<Moment> parse_moment(std::string_view text, bool is_day_first) {
  using namespace std::chrono;
  TimeScanner scanner{text};
  std::array<int, 3> date{scanner.number()};
  if (date[0] < 0 || date[0] > 999'999) return {};
  if (scanner.rest.empty()) return Moment{Moment::count, static_cast<double>(date[0])};
  if (scanner.rest[0] == ':') {
    const std::optional<double> hours = TimeScanner{text}.clock();
    return hours ? std::optional(Moment{Moment::clock, *hours}) : std::nullopt;
  }
  const bool is_year_first = scanner.digits == 4;
  const std::string_view mark = scanner.rest.substr(0, 1);
  if (mark.find_first_of("-./") != 0) return {};
  scanner.take(mark);
  date[1] = scanner.number();
  if (is_year_first && scanner.rest.empty() && date[1] >= 1 && date[1] <= 12)
    return Moment{Moment::month, 12.0 * date[0] + date[1]};
  date[2] = scanner.take(mark) ? scanner.number() : -1;
  if (!is_year_first) {
    if (scanner.digits != 2 && scanner.digits != 4) return {};
    const bool has_day_first = is_day_first || mark == ".";
    date = {date[2] + (scanner.digits == 2 ? 2000 : 0), date[has_day_first ? 1 : 0],
            date[has_day_first ? 0 : 1]};
  }
  if (date[1] < 1 || date[1] > 12 || date[2] < 1 || date[2] > 31) return {};
  const year_month_day day = year(date[0]) / date[1] / date[2];
  if (!day.ok()) return {};
  const double midnight = 24.0 * static_cast<double>(sys_days(day).time_since_epoch().count());
  if (scanner.rest.empty()) return Moment{Moment::day, midnight};
  if (!scanner.take("T") && !scanner.take(", ") && !scanner.take(" ")) return {};
  scanner.may_have_offset = is_year_first;
  const std::optional<double> hours = scanner.clock();
  return hours ? std::optional(Moment{Moment::instant, midnight + *hours}) : std::nullopt;
}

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
