#pragma once

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// The supply curve and the demand of the zone and period in which consumers spend most.
struct SupplyCurve {
  struct Step {
    double cost;
    double amount;
    int firm;  ///< −1 where the steps of many firms are pooled.
    bool is_running;
  };

  /// Keeps the period if it beats those before.
  void add(const Outcome& outcome, Index number);

  /// The k-th of `firms` gets the k-th colour of the palette, and all others are grey.
  [[nodiscard]] std::string svg(const std::vector<int>& firms, std::string_view x_title,
                                std::string_view y_title) const;

  double spending = -infinity;
  Index period = 0;
  std::string zone;
  double price = 0;
  double consumption = 0;
  std::vector<Step> steps;  ///< By cost.
  std::vector<Consumers> consumers;
  std::vector<std::array<double, 3>> bids{};  ///< The quantity, price and slope of each.
};

}  // namespace semistar::detail
