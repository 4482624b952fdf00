#include "ampl/empty_segments.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

namespace semistar::ampl {
namespace {

constexpr std::size_t int_size = sizeof(std::int32_t);
constexpr std::size_t head_size = 1 + 2 * int_size;  // The letter, the row, and the count of entries.
constexpr std::size_t entry_size = int_size + sizeof(double);

bool is_linear_part(char letter) { return letter == 'J' || letter == 'G'; }

bool is_empty_segment(std::string_view line) {
  if (line.empty() || !is_linear_part(line[0])) return false;
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  const auto is_blank = [](char letter) { return letter == ' ' || letter == '\t'; };
  const auto* gap = std::find_if_not(line.begin() + 1, line.end(), is_digit);
  const auto* count = std::find_if_not(gap, line.end(), is_blank);
  return count > gap && std::string_view(count, std::find_if_not(count, line.end(), is_digit)) == "0";
}

/// The segments that have entries, if the bytes are nothing but J and G segments.
std::optional<std::string> filled_segments(std::string_view bytes) {
  std::string filled;
  while (!bytes.empty()) {
    if (bytes.size() < head_size || !is_linear_part(bytes[0])) return {};
    std::uint32_t count = 0;
    std::memcpy(&count, bytes.data() + 1 + int_size, int_size);
    const std::size_t size = head_size + count * entry_size;
    if (size > bytes.size()) return {};
    if (count > 0) filled += bytes.substr(0, size);
    bytes.remove_prefix(size);
  }
  return filled;
}

}  // namespace

bool drop_empty_text_segments(std::string& body) {
  std::size_t kept = 0;
  for (std::size_t begin = 0; begin < body.size();) {
    const std::size_t end = std::min(body.find('\n', begin), body.size() - 1) + 1;
    if (!is_empty_segment(std::string_view(body).substr(begin, end - begin))) {
      if (kept < begin) std::memmove(body.data() + kept, body.data() + begin, end - begin);
      kept += end - begin;
    }
    begin = end;
  }
  const bool any = kept < body.size();
  body.resize(kept);
  return any;
}

// Binary segments cannot be told apart without reading all expressions. But these come last, after the
// columns' lengths, so they are where those are followed by nothing else.
bool drop_empty_binary_segments(std::string& body, int variables) {
  std::string mark(1 + int_size, 'k');
  const std::int32_t lengths = variables - 1;
  std::memcpy(mark.data() + 1, &lengths, int_size);
  for (std::size_t at = body.find(mark); at != std::string::npos; at = body.find(mark, at + 1)) {
    const std::size_t first = at + mark.size() + lengths * int_size;
    if (first > body.size()) break;
    const std::optional<std::string> filled = filled_segments(std::string_view(body).substr(first));
    if (!filled) continue;
    const bool any = first + filled->size() < body.size();
    body.replace(first, std::string::npos, *filled);
    return any;
  }
  return false;
}

}  // namespace semistar::ampl
