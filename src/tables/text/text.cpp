#include "tables/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "platform/encoding.hpp"

namespace semistar::detail {

using namespace std::string_view_literals;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 0; i < a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i + 1;
    for (std::size_t k = 0; k < b.size(); ++k) {
      row[k + 1] = std::min({above[k + 1] + 1, row[k] + 1, above[k] + (a[i] == b[k] ? 0 : 1)});
      if (i > 0 && k > 0 && a[i] == b[k - 1] && a[i - 1] == b[k])
        row[k + 1] = std::min(row[k + 1], two_above[k - 1] + 1);
    }
  }
  return row.back();
}

bool is_listed(std::string_view word, std::string_view list) {
  while (!list.empty()) {
    const std::string_view listed = list.substr(0, list.find(' '));
    if (listed == word) return true;
    list.remove_prefix(std::min(listed.size() + 1, list.size()));
  }
  return false;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  while (!text.empty()) {
    const std::string& piece = pieces.emplace_back(text.substr(0, text.find(separator)));
    text.remove_prefix(std::min(piece.size() + 1, text.size()));
  }
  return pieces;
}

std::string_view trim(std::string_view text) {
  const auto is_plain = [](char letter) { return letter > ' ' && letter < '\x7F'; };
  if (text.empty() || (is_plain(text.front()) && is_plain(text.back()))) return text;
  constexpr std::array spaces{" "sv,      "\t"sv,     "\r"sv,     "\n"sv,     "\u00A0"sv,
                              "\u202F"sv, "\u2009"sv, "\u200B"sv, "\u3000"sv, "\uFEFF"sv};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string normalize(std::string_view name) {
  std::string result;
  for (name = trim(name); !name.empty(); name.remove_prefix(1)) {
    const char letter = name[0];
    if (" \t\r\n-_"sv.find(letter) != std::string_view::npos) {
      if (!result.ends_with('_')) result += '_';
    } else {
      result += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    }
  }
  return result;
}

std::string shorten(std::string_view text, std::size_t most) {
  std::string result;
  std::size_t characters = 0;
  for (const char byte : text) {
    if (!continues_character(byte) && ++characters > most) return result + "…";
    result += static_cast<unsigned char>(byte) < ' ' || byte == '\x7F'
                  ? ' '
                  : byte;  // Controls would reach a terminal.
  }
  return result;
}

std::string in_quotes(std::string_view text) { return fmt::format("\"{}\"", shorten(text, 60)); }

std::string suggestion(std::string_view word, std::span<const std::string> candidates) {
  const std::string wanted = normalize(word.substr(0, 64));
  const std::string* nearest = nullptr;
  std::size_t least = wanted.size() / 2 + 2;
  for (const std::string& candidate : candidates.first(std::min<std::size_t>(candidates.size(), 20'000))) {
    const std::string name = normalize(std::string_view(candidate).substr(0, 64));
    const bool contains =
        wanted.size() > 2 && (name.find(wanted) != std::string::npos || wanted.starts_with(name));
    const std::size_t distance = std::min(edit_distance(wanted, name), contains ? 2 : least);
    if (distance < least && distance < wanted.size()) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest == nullptr ? "" : fmt::format("; did you mean {}?", in_quotes(*nearest));
}

std::string with_commas(long long number) {
  std::string digits = std::to_string(number);
  for (auto end = std::ssize(digits) - 3; end > (number < 0 ? 1 : 0); end -= 3) digits.insert(end, 1, ',');
  return digits;
}

std::string readable(double number) {
  const double size = std::abs(number);
  if (size >= 1e4 && size < 1e15) return with_commas(std::llround(number));
  return fmt::format("{:.5g}", number == 0 ? 0.0 : number);
}

std::string counted(std::ptrdiff_t count, std::string_view one, std::string_view many) {
  if (count == 1) return fmt::format("1 {}", one);
  return many.empty() ? fmt::format("{} {}s", with_commas(count), one)
                      : fmt::format("{} {}", with_commas(count), many);
}

}  // namespace semistar::detail
