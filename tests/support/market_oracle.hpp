#pragma once

#include "semistar/market.hpp"

// Judges markets with formulas of its own, for the tests and the benchmarks.
namespace semistar::oracle {

/// The largest error in any firm's optimality conditions, relative to the largest price. Infinite if a
/// bound or limit is broken, or a limit that does not bind has a shadow price.
double optimality_error(const Market& market, const Vector& x, const Vector& shadow_prices);

inline double optimality_error(const Market& market, const Equilibrium& equilibrium) {
  return equilibrium.result.solved()
             ? optimality_error(market, equilibrium.result.x, equilibrium.result.multipliers)
             : infinity;
}

/// The same market with amounts of money and quantities multiplied. Isoelastic demand and rising costs
/// take the new units into their scales.
Market restated(Market market, double money, double quantity);

}  // namespace semistar::oracle
