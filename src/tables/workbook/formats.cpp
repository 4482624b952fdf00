#include "tables/workbook/formats.hpp"

#include <fmt/core.h>

#include <charconv>
#include <chrono>
#include <cmath>

#include "platform/encoding.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {

NumberFormat built_in_format(int id) {
  const auto is_in = [id](int first, int last) { return id >= first && id <= last; };
  if (is_in(9, 10)) return NumberFormat::percent;
  if (is_in(18, 21) || is_in(32, 33) || is_in(45, 47)) return NumberFormat::time;
  if (is_in(14, 17) || is_in(27, 36) || is_in(50, 58)) return NumberFormat::date;
  return id == 22 ? NumberFormat::date_and_time : NumberFormat::plain;
}

NumberFormat format_of_code(std::string_view code) {
  std::string signs;  // Without literal text, colours and locales.
  for (std::size_t k = 0; k < code.size() && code[k] != ';'; ++k) {
    if (code[k] == '"' || code[k] == '[') {
      k = std::min(code.find(code[k] == '"' ? '"' : ']', k + 1), code.size());
    } else if (code[k] == '\\' || code[k] == '_' || code[k] == '*') {
      ++k;
    } else {
      signs += code[k];
    }
  }
  signs = normalize(signs);
  const auto has = [&](const char* any) { return signs.find_first_of(any) != std::string::npos; };
  if (has("%")) return NumberFormat::percent;
  if (has("#?") || (has("0") && !has(":"))) return NumberFormat::plain;
  if (has("hs:")) return has("dy") ? NumberFormat::date_and_time : NumberFormat::time;
  return has("dym") ? NumberFormat::date : NumberFormat::plain;
}

std::string shown_as(NumberFormat format, double number, bool counts_from_1904) {
  using namespace std::chrono;
  constexpr double last_day = 2'958'465;  // Of the year 9999.
  constexpr long long day = 86'400;
  if (format == NumberFormat::percent) return fmt::format("{:.15g}%", 100 * number);
  if (format == NumberFormat::plain || !(number >= 0 && number <= last_day)) return {};
  const long long all_seconds = std::llround(number * day);  // Sums of 1/24 drift.
  const bool is_time_alone = format == NumberFormat::time && number < 366;
  const long long clock = is_time_alone ? all_seconds : all_seconds % day;
  std::string time = fmt::format("{:02}:{:02}", clock / 3600, clock / 60 % 60);
  if (clock % 60 != 0) time += fmt::format(":{:02}", clock % 60);
  if (is_time_alone) return time;
  // Day 60 is 29 February 1900, which never was.
  const sys_days start =
      counts_from_1904 ? sys_days(1904y / 1 / 1) : sys_days(1899y / 12 / (number < 60 ? 31 : 30));
  const year_month_day date = start + days(all_seconds / day);
  return fmt::format("{:04}-{:02}-{:02}{}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     format == NumberFormat::date && clock == 0 ? "" : ' ' + time);
}

std::string unescaped(std::string_view text) {
  constexpr std::size_t length = std::string_view("_xHHHH_").size();
  std::string result;
  for (std::size_t at = text.find("_x"); at != std::string_view::npos && at + length <= text.size();
       at = text.find("_x")) {
    unsigned code = 0;
    const char* end = text.data() + at + length - 1;
    const bool is_escape =
        std::from_chars(end - 4, end, code, 16).ptr == end && *end == '_' && (code < 0xD800 || code > 0xDFFF);
    result += text.substr(0, is_escape ? at : at + 2);
    if (is_escape) append_utf8(code, result);
    text.remove_prefix(is_escape ? at + length : at + 2);
  }
  return result.append(text);
}

}  // namespace semistar::detail
