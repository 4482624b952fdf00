#include "tables/cells/csv_scanner.hpp"

#include <bit>
#include <cstdint>
#include <cstring>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// Looks at eight bytes at a time, which spares a mispredicted branch for most cells.
const char* end_of_cell(const char* position, const char* end, char delimiter) {
  constexpr std::uint64_t ones = 0x0101010101010101;
  for (; std::endian::native == std::endian::little && end - position >= 8; position += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, position, 8);
    // The lowest bit that is set lies in the first byte that equals the mark.
    const auto matches = [word](char mark) {
      const std::uint64_t difference = word ^ (ones * static_cast<unsigned char>(mark));
      return (difference - ones) & ~difference & (ones << 7);
    };
    const std::uint64_t found = matches(delimiter) | matches('\n') | matches('\r');
    if (found != 0) return position + std::countr_zero(found) / 8;
  }
  while (position != end && *position != delimiter && *position != '\n' && *position != '\r') ++position;
  return position;
}

}  // namespace

bool CsvScanner::next() {
  if (rest_.empty() || !fault_.empty()) return false;
  std::size_t count = 0;
  if (!unescaped_.empty()) unescaped_.clear();
  line_ = next_line_++;
  const char delimiter = delimiter_;
  const char* position = rest_.data();
  const char* const end = position + rest_.size();
  while (true) {
    const char* const start = position;
    position = end_of_cell(position, end, delimiter);
    std::string_view cell(start, position);
    if (!cell.empty() &&
        (cell.front() <= '"' || cell.back() <= ' ' || ((cell.front() | cell.back()) & 0x80) != 0)) {
      cell = trim(cell);
      if (cell.starts_with('"')) {
        rest_ = {cell.data() + 1, end};
        cell = quoted_cell();
        position = rest_.data();
      }
    }
    if (count == cells_.size()) cells_.emplace_back();  // Only the text changes, which is far quicker.
    cells_[count++].text = cell;
    if (cell.size() > longest_cell) fault_ = too_long_a_cell;
    if (count > most_columns) fault_ = too_many_columns;
    if (position == end || !fault_.empty()) break;
    const char mark = *position++;
    if (mark == delimiter) continue;
    if (mark == '\r' && position != end && *position == '\n') ++position;
    break;
  }
  cells_.resize(count);
  rest_ = {position, end};
  return true;
}

// Starts after the opening quote, and stops at the mark that ends the cell.
std::string_view CsvScanner::quoted_cell() {
  std::size_t close = 0;
  bool has_quotes = false;
  for (;; ++close) {
    if (close >= rest_.size() || close > 2 * longest_cell) {
      fault_ = close >= rest_.size()
                   ? "a quote is opened here and never closed"
                   : "a quote is opened here and not closed within the limit of 131,072 bytes";
      return {};
    }
    if (rest_[close] == '\n' || (rest_[close] == '\r' && !rest_.substr(close + 1).starts_with('\n')))
      ++next_line_;
    if (rest_[close] != '"') continue;
    if (!rest_.substr(close + 1).starts_with('"')) break;
    has_quotes = true;
    ++close;
  }
  std::string_view cell = rest_.substr(0, close);
  rest_.remove_prefix(close + 1);
  const std::size_t trailing =
      std::min(rest_.find_first_of(std::string{delimiter_, '\n', '\r'}), rest_.size());
  if (!trim(rest_.substr(0, trailing)).empty())
    fault_ = "text follows the closing quote; write a quote within a cell as \"\"";
  rest_.remove_prefix(trailing);
  if (has_quotes) {
    std::string& plain = unescaped_.emplace_back();
    for (std::size_t k = 0; k < cell.size(); k += cell[k] == '"' ? 2 : 1) plain += cell[k];
    cell = plain;
  }
  return trim(cell);
}

}  // namespace semistar::detail
