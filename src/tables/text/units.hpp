#pragma once

#include <string>
#include <string_view>

// Units as people write them in headings, and currencies as they write them beside numbers.
namespace semistar::detail {

/// The currency's sign, such as "€" for "eur", or nothing if the word is no currency.
std::string_view currency_named(std::string_view word);

/// Whether the text has only words that units are made of, as "EUR per MWh" and "$/t" have.
bool is_unit(std::string_view text);

/// What a unit says of money and of quantity. Each is empty if it says nothing.
struct Unit {
  explicit Unit(std::string_view text);

  /// Whether the two are the same amount. A rate such as MW is the same as its MWh.
  static bool are_alike(std::string_view quantity, std::string_view other);

  std::string currency;
  std::string quantity;
  bool is_percent = false;
};

}  // namespace semistar::detail
