#pragma once

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// What the others cannot serve of a period's consumption without one firm.
struct Shortfall {
  int period;
  int node;  ///< Where most is missing. Without lines, the first of its zone.
  double amount;
  double net_of_contracts;  ///< If the firm still delivers what it has sold ahead.
};

/// The measures of docs/market-power.md for one firm, over all its zones and periods.
struct FirmsPower {
  double revenue = 0;
  double margin = 0;                  ///< Σ output · (price − the cost of the last unit)
  double residual_supply = infinity;  ///< The least.
  double hours_present = 0;           ///< In each zone, or once on a grid, as are the next two.
  double hours_pivotal = 0;
  double hours_pivotal_net = 0;
  double withheld = 0;
  std::vector<Shortfall> shortfalls{};
  bool is_untested = false;  ///< Whether the lines may make it pivotal where this does not say so.
  bool is_strategic = false;

  /// NaN without revenue.
  [[nodiscard]] double lerner() const {
    return revenue > 0 ? margin / revenue : std::numeric_limits<double>::quiet_NaN();
  }
  [[nodiscard]] bool is_pivotal() const { return hours_pivotal > 0; }
  [[nodiscard]] double pivotal_share() const { return is_pivotal() ? hours_pivotal / hours_present : 0; }

  /// Null if it is never pivotal.
  [[nodiscard]] const Shortfall* worst() const;
};

/// Adds a period to each firm's measures. Without `tests_grid`, only the capacities of zones and of the lines
/// between them count.
void add_market_power(const Outcome& outcome, bool tests_grid, std::vector<FirmsPower>& firms,
                      Context& context);

}  // namespace semistar::detail
