#include "tables/cells/csv_writer.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "tables/text/number.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t room_for_number = 48;  // Digits are copied in blocks of a fixed size.

// A spreadsheet set to semicolons or tabs would split an unquoted name there, and run the rest.
constexpr auto needs_quotes = [] {
  std::array<bool, 256> marks{};
  for (std::size_t c = 0; c < marks.size(); ++c) marks[c] = c == ',' || c == '"' || c == ';' || c < ' ';
  return marks;
}();

#if FMT_VERSION >= 90000 && FMT_VERSION < 100000  // The versions whose private functions are known.

constexpr auto digit_pairs = [] {
  std::array<std::array<char, 2>, 100> pairs{};
  for (int k = 0; k < 100; ++k) pairs[k] = {static_cast<char>('0' + k / 10), static_cast<char>('0' + k % 10)};
  return pairs;
}();

void write_eight_digits(std::uint32_t value, char* out) {
  const std::uint32_t high = value / 10000;
  const std::uint32_t low = value % 10000;
  for (const std::uint32_t pair : {high / 100, high % 100, low / 100, low % 100}) {
    std::memcpy(out, digit_pairs[pair].data(), 2);
    out += 2;
  }
}

/// The text of fmt's "{}", from its shortest digits. For a fraction without an exponent, as most results are,
/// this takes half of the time.
char* write_number(double number, char* out) {
  constexpr std::uint32_t eight_digits = 100'000'000;
  if (!(std::abs(number) >= 1e-4 && std::abs(number) < 1e15))
    return fmt::format_to(out, FMT_COMPILE("{}"), number);
  const auto [significand, exponent] = fmt::detail::dragonbox::to_decimal(std::abs(number));
  if (exponent >= 0) return fmt::format_to(out, FMT_COMPILE("{}"), number);
  std::array<char, room_for_number> digits{};
  digits[0] = static_cast<char>('0' + significand / eight_digits / eight_digits);
  write_eight_digits(significand / eight_digits % eight_digits, &digits[1]);
  write_eight_digits(significand % eight_digits, &digits[9]);
  const int count = fmt::detail::count_digits(significand);
  const char* first = &digits[17 - count];
  const int whole = count + exponent;  // Digits before the point.
  *out = '-';
  out += number < 0 ? 1 : 0;
  if (whole <= 0) {
    std::copy_n("0.000", 5, out);
    std::copy_n(first, 17, out + 2 - whole);
    return out + 2 - whole + count;
  }
  std::memcpy(out, first, 16);
  out[whole] = '.';
  std::memcpy(out + whole + 1, first + whole, 16);
  return out + count + 1;
}

#else

char* write_number(double number, char* out) { return fmt::format_to(out, FMT_COMPILE("{}"), number); }

#endif

}  // namespace

bool needs_apostrophe(std::string_view name) {
  if (name.empty() || name[0] > '@') return false;
  const std::size_t first = name.find_first_not_of('\'');  // '=1 gets one more, so that it reads back.
  if (first == std::string_view::npos ||
      std::string_view("=+-@\t\r").find(name[first]) == std::string_view::npos)
    return false;
  double number = 0;
  return !(parse_plain_number(name, number) && std::isfinite(number));
}

void CsvText::add(std::string_view name) {
  char* out = room(2 * name.size() + 4);
  bool quote = false;
  for (std::size_t k = 0; k < name.size(); ++k) {
    out[k] = name[k];
    quote |= needs_quotes[static_cast<unsigned char>(name[k])];
  }
  if (!quote && !needs_apostrophe(name)) {
    out[name.size()] = ',';
    size_ += name.size() + 1;
    return;
  }
  if (quote) *out++ = '"';
  if (needs_apostrophe(name)) *out++ = '\'';
  for (const char letter : name) {
    *out++ = letter;
    if (letter == '"') *out++ = '"';
  }
  if (quote) *out++ = '"';
  *out++ = ',';
  size_ = out - bytes_.data();
}

void CsvText::add(double number) {
  char* out = room(room_for_number);
  if (number == 0) {
    *out++ = '0';
  } else if (!std::isnan(number)) {
    out = write_number(number, out);
  }
  *out++ = ',';
  size_ = out - bytes_.data();
}

}  // namespace semistar::detail
