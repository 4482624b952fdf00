#pragma once

#include "market/prices/price_search.hpp"
#include "market/sparse/game.hpp"

namespace semistar::detail {

inline constexpr double far_out = 1e6;  // Of the yardstick. Rounding there is as large as the tolerance.

/// Solves a game from `start`, which is in the market's units and serves only if it has the right size. The
/// options' limits hold for all solves that this takes. With `prices`, steps on prices alone are tried first.
/// Throws InputError for rows that cannot be met.
Result solve_game(const Game& game, const Options& options, const Vector& start, Solver& solver,
                  PriceMemory* prices = nullptr);

}  // namespace semistar::detail
