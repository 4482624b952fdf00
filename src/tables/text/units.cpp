#include "tables/text/units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "tables/text/number.hpp"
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

/// "tCO2e" is "t".
std::string without_gas(std::string_view word) {
  const std::string name = normalize(word);
  const std::size_t gas = name.find("co2") != std::string::npos ? name.find("co2") : name.find("co₂");
  return gas == 0 ? name : name.substr(0, gas);
}

/// In one spelling, or empty if it is no quantity.
std::string quantity_named(std::string_view word) {
  const std::string name = without_gas(word);
  if (is_listed(name, "t ton tons tonne tonnes")) return "t";
  if (is_listed(name, "lb lbs")) return "lb";
  if (is_listed(name, "bbl barrel barrels")) return "bbl";
  if (is_listed(name, "mw mwe mwel mwh mwhe mwhel mva megawatt megawatts")) return "mw";
  if (is_listed(name, "w wh kw kwh gw gwh tw twh")) return name.substr(0, name.find('h'));
  constexpr std::string_view others =
      "g kg kt mt gt gj tj pj btu mmbtu therm therms dth m3 m³ mcm bcm mcf mmcf bcf mbbl mmbbl "
      "litre litres liter liters gal gallon gallons units";
  return is_listed(name, others) ? name : "";
}

/// The value of the first list that has the word, or 0.
double value_among(std::string_view word, std::initializer_list<std::pair<std::string_view, double>> lists) {
  const auto* found =
      std::find_if(lists.begin(), lists.end(), [&](const auto& list) { return is_listed(word, list.first); });
  return found == lists.end() ? 0 : found->second;
}

double hours_in(std::string_view word) {
  return value_among(normalize(word), {{"s sec second seconds", 1 / 3600.0},
                                       {"min mins minute minutes", 1 / 60.0},
                                       {"h hr hrs hour hours", 1},
                                       {"d day days", 24},
                                       {"week weeks", 168},
                                       {"month months", 730},
                                       {"a y yr year years annum", 8760}});
}

/// In tonnes and in megawatts, of which one at most is not 0.
std::pair<double, double> size_of(std::string_view quantity) {
  const std::size_t word = quantity.find(' ') + 1;
  const std::string name = quantity_named(quantity.substr(word));
  const double multiple =
      word == 0
          ? 1
          : value_among(
                normalize(quantity.substr(0, word)),
                {{"k thousand thousands '000 000s", 1e3}, {"mn million millions", 1e6}, {"bn billion", 1e9}});
  // Some write "mt" or "MT" for a metric ton.
  const double megatonnes = quantity.substr(word).starts_with("Mt") ? 1e6 : 0;
  return {multiple * value_among(name, {{"g", 1e-6},
                                        {"lb", 0.45359237e-3},
                                        {"kg", 1e-3},
                                        {"t", 1},
                                        {"kt", 1e3},
                                        {"mt", megatonnes},
                                        {"gt", 1e9}}),
          multiple * value_among(name, {{"w", 1e-6}, {"kw", 1e-3}, {"mw", 1}, {"gw", 1e3}, {"tw", 1e6}})};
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
  const auto found = std::find_if(spellings.begin(), spellings.end(),
                                  [&](std::string_view list) { return is_listed(name, list); });
  return found == spellings.end() ? "" : found->substr(0, found->find(' '));
}

bool is_unit(std::string_view text) {
  bool says_something = false;
  for (const std::string_view word : words_of_unit(text)) {
    if (!currency_named(word).empty() || !quantity_named(word).empty() || is_percent_sign(word) ||
        is_listed(normalize(word), "h hr hrs pu p.u. ohm ohms")) {
      says_something = true;
    } else if (!is_multiple(word) && !is_listed(normalize(word), "in per unit co2 co2e") &&
               hours_in(word) == 0) {
      return false;
    }
  }
  return says_something;
}

Unit::Unit(std::string_view text) {
  bool is_below = false;
  double count = 1;  // As in MW/15 min.
  for (std::string_view word : words_of_unit(text)) {
    is_percent = is_percent || is_percent_sign(word);
    const bool is_squared = word.ends_with("²") || word.ends_with("^2");
    word.remove_suffix(is_squared ? 2 : 0);
    const std::size_t digits = std::min(word.find_first_not_of("0123456789"), word.size());
    if (digits > 0 && !is_multiple(word)) {
      count = parse_count(word.substr(0, digits)).value_or(1);
      word.remove_prefix(digits);
    }
    const auto with_multiple = [&](std::string_view name) {
      const double times = std::exchange(count, 1);
      if (times != 1) multiple = times == 1000 ? "k " : fmt::format("{} ", times);
      return std::exchange(multiple, {}).append(name);
    };
    if (is_multiple(word)) {
      multiple = std::string(word) + ' ';
    } else if (!currency_named(word).empty()) {
      currency = with_multiple(currency_named(word));
    } else if (word.size() > 1 && is_multiple(word.substr(0, 1)) && !currency_named(word.substr(1)).empty()) {
      currency = word;
    } else if (normalize(word) == "per") {
      if (currency.empty() && amount.empty() && !is_below)
        currency = trim(std::exchange(multiple, {}));  // ct/kWh
      is_below = true;
    } else if (!quantity_named(word).empty()) {
      if (is_below) per.insert(per.end(), is_squared ? 2 : 1, with_multiple(word));
      if (!is_below && amount.empty()) amount = with_multiple(word);
    } else if (hours_in(word) > 0) {
      (is_below ? per_hours : hours) = std::exchange(count, 1) * hours_in(word);
    }
  }
}

bool Unit::is_energy() const {
  return size_of(amount).second > 0 && normalize(amount).find("wh") != std::string::npos;
}

bool Unit::is_power() const { return size_of(amount).second > 0 && !is_energy() && hours == 0; }

std::optional<double> Unit::ratio(std::string_view quantity, std::string_view other) {
  if (are_alike(quantity, other)) return 1;
  const auto [tonnes, megawatts] = size_of(quantity);
  const auto [other_tonnes, other_megawatts] = size_of(other);
  if (tonnes > 0 && other_tonnes > 0) return tonnes / other_tonnes;
  if (megawatts > 0 && other_megawatts > 0) return megawatts / other_megawatts;
  return {};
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
