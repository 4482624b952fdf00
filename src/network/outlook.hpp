#pragma once

#include "network/conditions.hpp"
#include "network/model.hpp"

// Rough sizes, found before a solve, in whatever units the market has.
namespace semistar::detail {

Yardstick yardstick_of(const Period& period);

/// For each island with isoelastic demand, about the price at which its merit order meets demand; else 0.
Vector guess_prices(const Period& period, const Topology& topology);

/// What a firm without plants makes at a price, as a price taker.
double output_at(const Market::Supply& supply, Interval range, double price);

}  // namespace semistar::detail
