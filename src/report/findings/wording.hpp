#pragma once

#include <map>
#include <string>
#include <vector>

namespace semistar::detail {

/// "A, B and C".
std::string listed(const std::vector<std::string>& items);

/// Figures with the units that a market's settings give, rounded for a sentence.
class Wording {
 public:
  explicit Wording(const std::map<std::string, std::string>& settings);

  [[nodiscard]] std::string price(double value) const;
  [[nodiscard]] std::string money(double value) const;

  /// The word, and its unit in brackets if there is one.
  [[nodiscard]] std::string price_title(std::string_view word) const;
  [[nodiscard]] std::string quantity_title(std::string_view word) const;

  /// Four digits, with "million" or "billion" for large ones.
  static std::string rounded(double value);

 private:
  std::string currency_;
  std::string unit_;
  std::string price_unit_;
};

}  // namespace semistar::detail
