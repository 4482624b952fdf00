#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Units as people write them in headings, and currencies as they write them beside numbers.
namespace semistar::detail {

/// The currency's sign, such as "€" for "eur", or nothing if the word is no currency.
std::string_view currency_named(std::string_view word);

/// Whether the text has only words that units are made of, as "EUR per MWh" and "$/t" have.
bool is_unit(std::string_view text);

/// What a unit says of money, quantity and time. Each part is empty or 0 if it says nothing.
struct Unit {
  explicit Unit(std::string_view text = {});

  /// Whether the two are the same amount. A rate such as MW is the same as its MWh.
  static bool are_alike(std::string_view quantity, std::string_view other);

  /// How many of `other` the quantity is, if both are surely masses or both of power or energy.
  static std::optional<double> ratio(std::string_view quantity, std::string_view other);

  /// The first that it names.
  [[nodiscard]] const std::string& quantity() const {
    return amount.empty() && !per.empty() ? per[0] : amount;
  }

  /// Whether its amount is in watts, or in watt-hours.
  [[nodiscard]] bool is_power() const;
  [[nodiscard]] bool is_energy() const;

  std::string currency;
  std::string amount;            ///< The "kg" of kg/MWh.
  std::vector<std::string> per;  ///< Its "MWh".
  std::string multiple;          ///< One that stands alone, as in "thousands".
  double hours = 0;              ///< Of a duration such as "min".
  double per_hours = 0;          ///< Of the time in MW/min.
  bool is_percent = false;
};

}  // namespace semistar::detail
