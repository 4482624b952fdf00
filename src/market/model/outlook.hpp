#pragma once

#include "market/model/network.hpp"

// Rough sizes, found before a solve, in whatever units the market has.
namespace semistar::detail {

/// The sizes of a market's prices and amounts, to which the tolerance is relative.
struct Yardstick {
  double price = 1;
  double amount = 1;
};

Yardstick yardstick_of(const Period& period);

/// For each island, about the price at which its merit order meets demand. Empty unless some demand is
/// isoelastic.
Vector guess_prices(const Period& period, const Topology& topology);

}  // namespace semistar::detail
