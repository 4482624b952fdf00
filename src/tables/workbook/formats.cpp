#include "tables/workbook/formats.hpp"

#include <fmt/core.h>

#include <charconv>
#include <chrono>
#include <cmath>

#include "platform/encoding.hpp"
#include "tables/text/moment.hpp"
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
  std::size_t k = 0;
  for (; k < code.size() && code[k] != ';'; ++k) {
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
  if (code.substr(0, k).find('%') != std::string_view::npos && code.find("_%") == std::string_view::npos)
    return NumberFormat::percent_sign;
  if (has("#?") || (has("0") && !has(":"))) return NumberFormat::plain;
  if (has("hs:")) return has("dy") ? NumberFormat::date_and_time : NumberFormat::time;
  return has("dym") ? NumberFormat::date : NumberFormat::plain;
}

std::string shown_as(NumberFormat format, double number, bool counts_from_1904) {
  using namespace std::chrono;
  constexpr double last_day = 2'958'465;  // Of the year 9999.
  constexpr long long day = 86'400;
  if (format == NumberFormat::percent || format == NumberFormat::percent_sign) {
    const std::string digits =
        fmt::format("{:.15g}", format == NumberFormat::percent ? 100 * number : number);
    const bool looks_grouped = digits.size() > 4 && digits[digits.size() - 4] == '.';  // As 1.234 does.
    return digits + (looks_grouped ? "0%" : "%");
  }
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

std::string shown_as(NumberFormat format, std::string_view date) {
  constexpr double unix_epoch = 25'569;  // As a day of a workbook.
  const std::optional<Moment> moment = parse_moment(date.substr(date.starts_with('T') ? 1 : 0));
  if (!moment || moment->kind < Moment::clock) return std::string(date);
  if (moment->kind == Moment::clock) return shown_as(NumberFormat::time, moment->hours / 24, false);
  const bool is_date = format == NumberFormat::date || moment->kind == Moment::day;
  return shown_as(is_date ? NumberFormat::date : NumberFormat::date_and_time, unix_epoch + moment->hours / 24,
                  false);
}

std::string escaped(std::string_view text) {
  std::string result;
  for (; !text.empty(); text.remove_prefix(1)) {
    const auto byte = static_cast<unsigned char>(text[0]);
    if (byte == '&' || byte == '<' || byte == '>') {
      result += byte == '&' ? "&amp;" : byte == '<' ? "&lt;" : "&gt;";
    } else if ((byte < ' ' && byte != '\t' && byte != '\n') ||
               (text.starts_with("_x") && text.size() > 6 && text[6] == '_')) {
      result += fmt::format("_x{:04X}_", byte);
    } else if (text.starts_with("\uFFFE") || text.starts_with("\uFFFF")) {  // XML has no such characters.
      result += text[2] == '\xBE' ? "_xFFFE_" : "_xFFFF_";
      text.remove_prefix(2);
    } else {
      result += text[0];
    }
  }
  return result;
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
