#pragma once

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// The measures of docs/studies.md for one firm, over all its zones and periods.
struct FirmsPower {
  double revenue = 0;
  double margin = 0;                  ///< Σ output · (price − the cost of the last unit)
  double residual_supply = infinity;  ///< The least.
  double hours_present = 0;           ///< In each zone, as is the next.
  double hours_pivotal = 0;
  double withheld = 0;

  /// NaN without revenue.
  [[nodiscard]] double lerner() const {
    return revenue > 0 ? margin / revenue : std::numeric_limits<double>::quiet_NaN();
  }
  [[nodiscard]] bool is_pivotal() const { return hours_pivotal > 0; }
  [[nodiscard]] double pivotal_share() const { return is_pivotal() ? hours_pivotal / hours_present : 0; }
};

/// Adds a period to each firm's measures.
void add_market_power(const Outcome& outcome, std::vector<FirmsPower>& firms, Context& context);

}  // namespace semistar::detail
