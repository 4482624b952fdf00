#include "tables/text/number.hpp"

#include <fast_float/fast_float.h>

#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <utility>

#include "tables/text/text.hpp"
#include "tables/text/units.hpp"

namespace semistar::detail {
namespace {

using namespace std::string_view_literals;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::size_t take_digits(std::string_view& text, std::string& digits) {
  std::size_t count = 0;
  while (count < text.size() && is_digit(text[count])) ++count;
  digits += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

constexpr std::array<double, 16> powers_of_ten{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

/// Four to eight bytes as one word, with the first lowest. A loop would mispredict its point and its end.
bool parse_decimal_word(std::string_view text, double& value) {
  constexpr std::uint64_t ones = 0x0101010101010101;
  std::uint32_t front = 0;
  std::uint32_t back = 0;
  std::memcpy(&front, text.data(), 4);
  std::memcpy(&back, text.data() + text.size() - 4, 4);
  // The text ends in the highest byte, and each digit becomes its value.
  std::uint64_t word =
      std::uint64_t{front ^ 0x30303030} << (64 - 8 * text.size()) | std::uint64_t{back ^ 0x30303030} << 32;
  const std::uint64_t apart = word ^ (ones * ('.' ^ '0'));
  const std::uint64_t points = (apart - ones) & ~apart & (ones << 7);  // Its lowest bit is in the first.
  const int decimals = points != 0 ? 7 - std::countr_zero(points) / 8 : 0;
  const std::uint64_t up_to_point = points != 0 ? points ^ (points - 1) : 0;
  word = (word & ~up_to_point) | (word << 8 & up_to_point);
  if (((word | (word + ones * (0x80 - 10))) & (ones << 7)) != 0) return false;  // A byte is above 9.
  word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FF;
  word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFF;
  value = static_cast<std::uint32_t>(10000 * word + (word >> 32)) / powers_of_ten[decimals];
  return true;
}

/// Up to 15 digits and a point: both parts of the quotient are exact, so it is correctly rounded.
bool parse_short_decimal(std::string_view text, double& value) {
  if (text.empty() || text.size() > 15 || !is_digit(text[0])) return false;
  if (std::endian::native == std::endian::little && text.size() >= 4 && text.size() <= 8)
    return parse_decimal_word(text, value);
  std::int64_t digits = 0;
  std::size_t k = 0;
  for (; k < text.size() && is_digit(text[k]); ++k) digits = 10 * digits + (text[k] - '0');
  const std::size_t point = k;
  if (k < text.size() && text[k] == '.') {
    for (++k; k < text.size() && is_digit(text[k]); ++k) digits = 10 * digits + (text[k] - '0');
  }
  value = static_cast<double>(digits) / powers_of_ten[k > point ? k - point - 1 : 0];
  return k == text.size();
}

}  // namespace

bool parse_plain_number(std::string_view text, double& value) {
  if (parse_short_decimal(text, value)) return true;  // In half the time of fast_float.
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || std::isnan(value)) return false;
  // Older versions of fast_float round what is out of range to 0 or infinity, and report nothing.
  const bool is_at_end_of_range = value == 0 || std::isinf(value);
  return !is_at_end_of_range ||
         text.substr(0, text.find_first_of("eE")).find_first_of("123456789") == std::string_view::npos;
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  std::string plain;
  if (consume(text, "-") || consume(text, "\u2212")) {
    plain += '-';
  } else {
    consume(text, "+");
  }
  if (text == "\u221E") text = "inf";
  const bool leading_zero = text.starts_with('0');
  const std::size_t first_group = take_digits(text, plain);
  for (const std::string_view mark :
       {decimal == '.' ? ","sv : "."sv, " "sv, "'"sv, "\u00A0"sv, "\u202F"sv, "\u2009"sv, "\u2019"sv}) {
    if (!text.starts_with(mark)) continue;
    if (first_group == 0 || first_group > 3 || leading_zero) return {};
    std::size_t group = 3;
    while (consume(text, mark)) {
      group = take_digits(text, plain);
      if (group != 3 && (group != 2 || mark != ",")) return {};  // India writes 12,34,567.
    }
    if (group != 3) return {};
    break;
  }
  if (consume(text, {&decimal, 1})) plain += '.';
  if (text.find_first_of(".,") != std::string_view::npos || (plain.empty() && text.starts_with('-')))
    return {};
  plain += text;
  double value = 0;
  return parse_plain_number(plain, value) ? std::optional(value) : std::nullopt;
}

std::optional<int> parse_count(std::string_view text) {
  int count = 0;
  if (text.empty()) return {};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  return error == std::errc() && end == text.data() + text.size() && count >= 0 ? std::optional(count)
                                                                                : std::nullopt;
}

Figure::Figure(std::string_view text) : digits(text) {
  for (std::size_t before = 0; before != digits.size();) {
    before = digits.size();
    take_marks();
  }
}

// They come in any order: -$5, $-5, ($5) and $(5) are the same.
void Figure::take_marks() {
  digits = trim(digits);
  if (digits == "-" && !currency.empty()) digits = "0";  // How accounts show zero.
  const bool is_in_brackets = digits.size() > 2 && digits.starts_with('(') && digits.ends_with(')');
  if (is_in_brackets) digits = digits.substr(1, digits.size() - 2);
  if (is_in_brackets || consume(digits, "-") || consume(digits, "\u2212")) {
    has_two_signs_ = std::exchange(is_negative, true);
  } else if (digits.ends_with('%') && !is_percent && currency.empty()) {
    is_percent = true;
    digits.remove_suffix(1);
  } else if (currency.empty() && !is_percent) {
    const std::string_view before = digits.substr(0, digits.find_first_of("0123456789 (+-.,"));
    const std::string_view after = digits.substr(digits.find_last_of("0123456789 )-") + 1);
    if (currency = currency_named(before); !currency.empty()) {
      implies_point_ = before == "$" || before == "US$" || before == "£";
      digits.remove_prefix(before.size());
    } else if (currency = currency_named(after); !currency.empty()) {
      digits.remove_suffix(after.size());
    }
  }
}

std::optional<double> Figure::value(char decimal) const {
  std::optional<double> number = parse_number(digits, decimal);
  if (!number || has_two_signs_ || (is_negative && digits.starts_with('+'))) return {};
  if (implies_point_ && decimal != '.' && parse_number(digits, '.').value_or(*number) != *number) return {};
  return (is_negative ? -*number : *number) / (is_percent ? 100 : 1);
}

}  // namespace semistar::detail
