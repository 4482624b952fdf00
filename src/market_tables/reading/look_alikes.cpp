#include "market_tables/reading/look_alikes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {

std::string table_by_content(std::string text) {
  // Headings are ASCII, so what is left of any encoding will do.
  std::erase_if(text, [](char byte) { return byte == 0 || (byte & 0x80) != 0 || byte == '"'; });
  std::set<std::string> headings;
  std::string cell;
  for (const char letter : text + '\n') {
    if (std::string_view(",;\t|\r\n").find(letter) == std::string_view::npos) {
      cell += letter;
      continue;
    }
    cell = normalize(cell.substr(0, cell.find_first_of("([")));  // Without a unit.
    std::erase(cell, '_');
    if (is_listed(cell, "owner company")) cell = "firm";
    headings.insert(std::exchange(cell, {}));
    if (letter != '\r' && letter != '\n') continue;
    const auto has = [&](const char* heading) { return headings.contains(heading); };
    if (has("firm") && has("converter") && !has("quantity")) return "converters";
    if (has("firm") && has("capacity") && (has("plant") || has("marginalcost") || has("variablecost")))
      return "plants";
    if (has("firm") && has("limit") && (has("min") || has("max"))) return "limits";
    if (has("firm") && (has("unitcost") || has("costscale") || has("conduct"))) return "supply";
    if ((has("intercept") && has("slope")) || (has("scale") && has("elasticity"))) return "demand";
    if (has("quantity") && has("price") && has("elasticity")) return "demand";
    if (has("line") && has("from") && has("to")) return "lines";
    if (has("node") && (has("zone") || (has("x") && has("y")))) return "nodes";
    if (has("firm") && has("power") && has("energy")) return "storage";
    if (has("cap") && (has("max") || has("price")) && !has("use")) return "caps";
    if (has("setting") && has("value")) return "settings";
    if (has("bid") && has("quantity") && has("price")) return "bids";
    if (has("rule") && has("kind") && has("name")) return "rules";
    headings.clear();
  }
  return {};
}

std::string_view telling_columns(std::string_view table) {
  return table == "converters" ? "firm and converter"
         : table == "bids"     ? "bid, quantity and price"
         : table == "products" ? "firm, product and price"
         : table == "rules"    ? "rule, kind and name"
                               : "";
}

std::string doubt_as_table(std::string_view table, std::string text) {
  if (table_by_content(std::move(text)) == table) return {};
  return fmt::format("line 1: this is not read as the {} table, which has the columns {}", table,
                     telling_columns(table));
}

bool has_word(std::string_view name, std::string_view word) {
  std::string words = '_' + normalize(name) + '_';
  std::replace_if(
      words.begin(), words.end(), [](char letter) { return letter < 'a' || letter > 'z'; }, '_');
  return words.find(fmt::format("_{}_", word)) != std::string::npos;
}

bool is_retired(std::string_view name) {
  const std::array words{"old", "bak", "backup", "unused", "off", "disabled", "ignore"};
  return std::any_of(words.begin(), words.end(), [&](const char* word) { return has_word(name, word); });
}

}  // namespace semistar::detail
