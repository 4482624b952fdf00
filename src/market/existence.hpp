#pragma once

#include <optional>
#include <string>

#include "semistar/market.hpp"

// Reasons why a market has no equilibrium, each naming its commodity.
namespace semistar::detail {

/// What the tables alone prove.
std::optional<std::string> evident_lack_of_equilibrium(const Market& market);

/// A total that has shrunk or grown by more than `factor` since the start.
std::optional<std::string> runaway_total(const Market& market, const Vector& start_totals,
                                         const Vector& totals, double factor);

/// Why a point that meets all first-order conditions is still no equilibrium.
std::optional<std::string> flaw_of_stationary_point(const Market& market, const Equilibrium& point,
                                                    bool paper);

}  // namespace semistar::detail
