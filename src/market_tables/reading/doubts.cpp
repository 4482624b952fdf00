#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "market_tables/rows.hpp"
#include "tables/name_index.hpp"
#include "tables/text/text.hpp"

// Rows that are sound one by one, but together are unlikely to be what was meant.
namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

/// Takes the first character off UTF-8 text.
char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t length = std::clamp<std::size_t>(std::countl_one(lead), 1, text.size());
  char32_t code = length == 1 ? lead : lead & (0x7F >> length);
  for (const char byte : text.substr(1, length - 1)) code = code << 6 | (byte & 0x3F);
  text.remove_prefix(length);
  return code;
}

/// A Latin letter in lower case and ordinary width, without its accent.
char32_t plain_letter(char32_t code) {
  constexpr std::string_view from_c0 =  // The letters from U+00C0 on; * is one that has no plainer form.
      "aaaaaa*ceeeeiiii*nooooo**uuuuy**aaaaaa*ceeeeiiii*nooooo**uuuuy*yaaaaaaccccccccdd**eeeeeeeeeegggg"
      "gggghh**iiiiiiiii***jjkk*llllll****nnnnnn***oooooo**rrrrrrsssssssstttt*"
      "*uuuuuuuuuuuuwwyyyzzzzzz*";
  if (code >= 0xFF01 && code <= 0xFF5E) code -= 0xFEE0;
  if (code >= 0xC0 && code < 0xC0 + from_c0.size() && from_c0[code - 0xC0] != '*')
    return from_c0[code - 0xC0];
  return (code >= 'A' && code <= 'Z') || (code >= 0xC0 && code <= 0xDE) ? code + 0x20 : code;
}

/// The same for names that differ only in case, accents, stops or how words are parted.
std::uint64_t folded_hash(std::string_view name) {
  constexpr std::uint64_t prime = 0x100000001b3;  // FNV-1a
  std::uint64_t hash = 0xcbf29ce484222325;
  char32_t before = 0;
  while (!name.empty()) {
    char32_t code = plain_letter(take_character(name));
    const bool is_accent = code >= 0x300 && code < 0x370;
    const bool is_stop = (code == '.' || code == ',') && (before > '9' || name.empty());
    if (code == '_' || code == '\t' || (code == '-' && before > '9')) code = ' ';
    if (is_accent || is_stop || (code == ' ' && before == ' ')) continue;
    hash = (hash ^ code) * prime;
    before = code;
  }
  return hash;
}

/// Calls `body(first, later)` for names that look alike.
template <class Body>
void for_look_alikes(const std::vector<std::string>& names, const Body& body) {
  std::vector<std::pair<std::uint64_t, int>> hashes;
  hashes.reserve(names.size());
  for (const std::string& name : names) hashes.emplace_back(folded_hash(name), hashes.size());
  std::sort(hashes.begin(), hashes.end());
  for (std::size_t k = 1; k < hashes.size(); ++k) {
    if (hashes[k].first == hashes[k - 1].first) body(hashes[k - 1].second, hashes[k].second);
  }
}

/// `number_of(row)` is the row's name, and `owner_of(row)` tells within what two such names would be
/// confused.
template <class Row, class Number, class Owner>
void doubt_names(const std::vector<std::string>& names, std::string_view what, const std::string& file,
                 const std::vector<Row>& rows, const Number& number_of, const Owner& owner_of,
                 Warnings& warnings) {
  std::map<int, int> twin_of;
  for_look_alikes(names, [&](int first, int later) { twin_of[later] = first; });
  if (twin_of.empty()) return;
  std::map<std::pair<int, int>, int> first_line;
  for (const Row& row : rows) {
    int& line = first_line.try_emplace({number_of(row), owner_of(row)}, row.line).first->second;
    line = std::min(line, row.line);
  }
  for (const auto& [key, line] : first_line) {
    const auto twin = twin_of.find(key.first);
    const auto other = twin == twin_of.end() ? first_line.end() : first_line.find({twin->second, key.second});
    if (other == first_line.end()) continue;
    warnings.add(
        fmt::format("names of a {} that are nearly another's", what), file, line,
        fmt::format(
            "{} {} differs from {} on line {} only in case, accents or punctuation, and counts as another {}",
            what, in_quotes(names[key.first]), in_quotes(names[twin->second]), other->second, what));
  }
}

void doubt_all_names(const Rows& rows, Warnings& warnings) {
  const auto anywhere = [](const auto& /*row*/) { return 0; };
  const auto firm = [](const auto& row) { return std::get<0>(row.key()); };
  const auto name = [](const auto& row) { return row.name; };
  const Market::Names& names = *rows.names;
  const std::string& demand = rows.files.at("demand");
  doubt_names(names.firms, "firm", rows.files.at("supply"), rows.supply, firm, anywhere, warnings);
  doubt_names(
      names.commodities, rows.fixtures.place, demand, rows.demand,
      [](const Rows::Demand& row) { return row.commodity; }, anywhere, warnings);
  doubt_names(
      rows.periods, "period", demand, rows.demand, [](const Rows::Demand& row) { return row.period; },
      anywhere, warnings);
  NameIndex zones;
  for (const Node& node : rows.fixtures.nodes) zones.add(node.zone);
  if (zones.size() > 1)
    doubt_names(
        zones.names(), "zone", rows.files.at("nodes"), rows.fixtures.nodes,
        [&](const Node& node) { return zones.find(node.zone); }, anywhere, warnings);
  if (!rows.plants.empty())
    doubt_names(names.plants, "plant", rows.files.at("plants"), rows.plants, name, firm, warnings);
  if (!rows.limits.empty())
    doubt_names(names.limits, "limit", rows.files.at("limits"), rows.limits, name, firm, warnings);
}

/// The row with this period and key, or null.
template <class Row, class Key>
const Row* find_row(const std::vector<Row>& rows, int period, const Key& key) {
  const auto found = std::partition_point(rows.begin(), rows.end(), [&](const Row& row) {
    return std::tuple(row.period, row.key()) < std::tuple(period, key);
  });
  return found != rows.end() && found->period == period && found->key() == key ? &*found : nullptr;
}

void doubt_replacement(const std::string& file, int line, int replaced_line,
                       const std::vector<std::string_view>& lost, Warnings& warnings) {
  if (lost.empty()) return;
  warnings.add(
      "rows that lose a value of the row that they replace", file, line,
      fmt::format("this row replaces all of line {}, so its empty {} take{} the default and not that line's "
                  "value; fill in what you mean",
                  replaced_line, fmt::join(lost, " and "), lost.size() == 1 ? "s" : ""));
}

void doubt_supply_replacements(const Rows& rows, Warnings& warnings) {
  const auto is_general = [](const Rows::Supply& row) { return row.period < 0 && row.supply.commodity < 0; };
  const auto is_plain = [](const Rows::Supply& row) { return row.period < 0 && row.supply.commodity >= 0; };
  if (std::all_of(rows.supply.begin(), rows.supply.end(), is_plain)) return;
  const Market::Supply defaults;
  std::vector<std::string_view> lost;
  for (const Rows::Supply& row : rows.supply) {
    if (is_general(row)) continue;
    const std::tuple all_commodities(row.supply.firm, -1);
    const Rows::Supply* replaced = row.period >= 0 ? find_row(rows.supply, -1, row.key()) : nullptr;
    if (replaced == nullptr && row.supply.commodity >= 0)
      replaced = find_row(rows.supply, row.period, all_commodities);
    if (replaced == nullptr) replaced = find_row(rows.supply, -1, all_commodities);
    if (replaced == nullptr) continue;
    lost.clear();
    for (const auto& [field, member] : supply_numbers) {
      const bool is_handed_on = member == &Market::Supply::previous && row.period > 0;
      if (!row.is_stated[field] && replaced->supply.*member != defaults.*member && !is_handed_on)
        lost.push_back(supply_form.columns[field].name);
    }
    if (!row.is_stated[supply_form.field("contracted")] && replaced->contracted != 0 &&
        row.key() == replaced->key())
      lost.emplace_back("contracted");
    doubt_replacement(rows.files.at("supply"), row.line, replaced->line, lost, warnings);
  }
}

void doubt_limits(const Rows& rows, Warnings& warnings) {
  if (rows.limits.empty()) return;
  const std::string& file = rows.files.at("limits");
  // For each firm, the commodities that it makes in some period; −1 stands for all.
  std::vector<std::tuple<int, int>> made;
  if (!rows.periods.empty()) {
    for (const Rows::Supply& row : rows.supply) made.push_back(row.key());
    std::sort(made.begin(), made.end());
  }
  auto next = rows.supply.begin();  // Without periods, both tables are in the order of their firms.
  const auto makes = [&](int firm, int commodity) {
    if (!rows.periods.empty())
      return std::binary_search(made.begin(), made.end(), std::tuple(firm, commodity));
    while (next->supply.firm < firm) ++next;
    auto row = next;
    while (row != rows.supply.end() && row->key() < std::tuple(firm, commodity)) ++row;
    return row != rows.supply.end() && row->key() == std::tuple(firm, commodity);
  };
  for (const Rows::Limit& row : rows.limits) {
    const auto* first = rows.coefficient_commodity.data() + row.first;
    const auto* end = rows.coefficient_commodity.data() + row.end;
    std::string_view lack;
    if (first == end) {
      lack = "no coefficient; add a column for each commodity that it limits";
    } else if (!makes(row.firm, -1) && std::none_of(first, end, [&](int j) { return makes(row.firm, j); })) {
      lack = "coefficients only for commodities that the firm does not make";
    } else if (row.min == -infinity && row.max == infinity && !row.has_min && !row.has_max) {
      lack = "neither a min nor a max";
    }
    if (!lack.empty()) {
      warnings.add(
          "limits without effect", file, row.line,
          fmt::format("limit {} of firm {} has no effect, as it has {}",
                      in_quotes(rows.names->limits[row.name]), in_quotes(rows.names->firms[row.firm]), lack));
    } else if (const Rows::Limit* replaced =
                   row.period >= 0 ? find_row(rows.limits, -1, row.key()) : nullptr) {
      std::vector<std::string_view> lost;
      if (!row.has_min && replaced->min > -infinity) lost.emplace_back("min");
      if (!row.has_max && replaced->max < infinity) lost.emplace_back("max");
      doubt_replacement(file, row.line, replaced->line, lost, warnings);
    }
  }
}

}  // namespace

void find_doubts(const Rows& rows, Warnings& warnings, Context& context) {
  if (rows.files.contains("plants") && rows.plants.empty())
    warnings.add("empty tables", rows.files.at("plants"), 2,
                 "the table has no rows, so no firm's output is capped by plants");
  const std::array doubts{doubt_firms_without_costs, doubt_all_names, doubt_supply_replacements,
                          doubt_limits};
  std::array<Warnings, doubts.size()> found;
  context.parallel_for(std::ssize(doubts), [&](Index k, int /*thread*/) { doubts.at(k)(rows, found.at(k)); });
  for (const Warnings& some : found) warnings.append(some);
}

}  // namespace semistar::detail
