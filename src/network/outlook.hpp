#pragma once

#include "network/conditions.hpp"
#include "network/model.hpp"

// Rough sizes, found before a solve, in whatever units the market has.
namespace semistar::detail {

Yardstick yardstick_of(const Period& period);

/// For each island, about the price at which its merit order meets demand. Empty unless some demand is
/// isoelastic.
Vector guess_prices(const Period& period, const Topology& topology);

}  // namespace semistar::detail
