#pragma once

#include <optional>

#include "market/sparse/game.hpp"

namespace semistar::detail {

/// Solves a game on all its prices, those of the nodes and loops too, with the flows as amounts. So it takes
/// investment and any congestion. Nothing if the game's structure does not suit.
std::optional<Result> search_all_prices(const Game& game, const Options& options, bool shows_points);

}  // namespace semistar::detail
