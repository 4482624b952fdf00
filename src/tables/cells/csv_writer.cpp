#include "tables/cells/csv_writer.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <cmath>

#include "tables/text/number.hpp"

namespace semistar::detail {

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
  // A spreadsheet set to semicolons or tabs would split an unquoted name there, and run the rest.
  const bool quote = std::any_of(name.begin(), name.end(), [](char c) {
    return c == ',' || c == '"' || c == ';' || static_cast<unsigned char>(c) < ' ';
  });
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
  char* out = room(32);
  if (number == 0) {
    *out++ = '0';
  } else if (!std::isnan(number)) {
    out = fmt::format_to(out, FMT_COMPILE("{}"), number);
  }
  *out++ = ',';
  size_ = out - bytes_.data();
}

}  // namespace semistar::detail
