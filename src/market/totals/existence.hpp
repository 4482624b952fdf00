#pragma once

#include <optional>
#include <string>

#include "semistar/market.hpp"

// Reasons why a market has no equilibrium, each naming its commodity.
namespace semistar::detail {

/// What the tables alone prove.
std::optional<std::string> evident_lack_of_equilibrium(const Market& market);

/// Why quantities whose errors are all tiny beside the price are still no equilibrium, but a stage on the way
/// to an infinite price or total.
std::optional<std::string> mere_limit_of_equilibrium(const Market& market, const Vector& x);

/// A total that has shrunk or grown by more than `factor` since the start.
std::optional<std::string> runaway_total(const Market& market, const Vector& start_totals,
                                         const Vector& totals, double factor);

}  // namespace semistar::detail
