#include "tables/text/units.hpp"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// The words of a unit. A stroke is the word "per".
std::vector<std::string_view> words_of_unit(std::string_view text) {
  std::vector<std::string_view> words;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of(" \t\r\n_-/,"), text.size());
    if (end > 0) words.push_back(text.substr(0, end));
    if (text.substr(end).starts_with('/')) words.emplace_back("per");
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return words;
}

/// In one spelling, or empty if it is no quantity.
std::string quantity_named(std::string_view word) {
  const std::string name = normalize(word);
  if (is_listed(name, "t ton tons tonne tonnes")) return "t";
  if (is_listed(name, "bbl barrel barrels")) return "bbl";
  if (is_listed(name, "mw mwe mwel mwh mwhe mwhel mva megawatt megawatts")) return "mw";
  if (is_listed(name, "wh kw kwh gw gwh tw twh")) return name.substr(0, name.find('h'));
  constexpr std::string_view others =
      "kg kt mt lb lbs tco2 kgco2 gj tj pj btu mmbtu therm therms dth m3 m³ mcm bcm mcf mmcf bcf mbbl mmbbl "
      "litre litres liter liters gal gallon gallons units";
  return is_listed(name, others) ? name : "";
}

bool is_multiple(std::string_view word) {
  return is_listed(normalize(word),
                   "k m bn mn thousand thousands million millions billion '000 000s c ct cent cents pence");
}

bool is_percent_sign(std::string_view word) { return is_listed(normalize(word), "% pct percent"); }

}  // namespace

std::string_view currency_named(std::string_view word) {
  static constexpr std::array<std::string_view, 21> spellings{"$ usd us$ dollar dollars",
                                                              "€ eur euro euros",
                                                              "£ gbp",
                                                              "¥ ￥ jpy cny rmb",
                                                              "₹ inr",
                                                              "₩ krw",
                                                              "₽ rub",
                                                              "₺ try",
                                                              "R$ r$ brl",
                                                              "C$ c$ ca$ cad",
                                                              "A$ a$ au$ aud",
                                                              "NZ$ nz$ nzd",
                                                              "CHF chf",
                                                              "NOK nok",
                                                              "SEK sek",
                                                              "DKK dkk",
                                                              "kr kr.",
                                                              "zł pln",
                                                              "Kč kč czk",
                                                              "ZAR zar",
                                                              "MXN mxn"};
  const std::string name = normalize(word);
  const auto* found = std::find_if(spellings.begin(), spellings.end(),
                                   [&](std::string_view list) { return is_listed(name, list); });
  return found == spellings.end() ? "" : found->substr(0, found->find(' '));
}

bool is_unit(std::string_view text) {
  bool says_something = false;
  for (const std::string_view word : words_of_unit(text)) {
    if (!currency_named(word).empty() || !quantity_named(word).empty() || is_percent_sign(word) ||
        is_listed(normalize(word), "h hr hrs pu p.u. ohm ohms")) {
      says_something = true;
    } else if (!is_multiple(word) && !is_listed(normalize(word), "in per unit hour d day year yr a")) {
      return false;
    }
  }
  return says_something;
}

Unit::Unit(std::string_view text) {
  std::string multiple;
  for (const std::string_view word : words_of_unit(text)) {
    is_percent = is_percent || is_percent_sign(word);
    if (is_multiple(word)) {
      multiple = std::string(word) + ' ';
    } else if (!currency_named(word).empty()) {
      currency = std::exchange(multiple, {}) + std::string(currency_named(word));
    } else if (word.size() > 1 && is_multiple(word.substr(0, 1)) && !currency_named(word.substr(1)).empty()) {
      currency = word;
    } else if (word == "per" && currency.empty() && quantity.empty() && !multiple.empty()) {
      currency = trim(std::exchange(multiple, {}));  // As in ct/kWh.
    } else if (quantity.empty() && !quantity_named(word).empty()) {
      quantity = std::exchange(multiple, {}) + std::string(word);
    }
  }
}

bool Unit::are_alike(std::string_view quantity, std::string_view other) {
  const auto parts = [](std::string_view text) {
    const std::size_t word = text.find(' ') + 1;
    const std::string name = quantity_named(text.substr(word));
    return std::pair(normalize(text.substr(0, word)), name.empty() ? normalize(text) : name);
  };
  return parts(quantity) == parts(other);
}

}  // namespace semistar::detail
