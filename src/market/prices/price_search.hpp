#pragma once

#include <memory>
#include <optional>

#include "market/sparse/game.hpp"

namespace semistar::detail {

class Engine;

/// What one period leaves to the next: the grid's factor, the lines that bound, and working memory.
struct PriceMemory {
  struct State;
  std::shared_ptr<State> state;
  std::shared_ptr<Engine> engine;
  bool shows_points = false;  ///< Whether the callback gets the game's unknowns, which take time to find.
};

/// Solves a game on a meshed grid by steps on its prices alone. The certificate judges the whole game, and
/// the result's point has all its unknowns. `start` is the solution of the period before, in the problem's
/// units, or empty. Nothing if the game's structure does not suit.
std::optional<Result> search_prices(const Game& game, const Options& options, const Vector& start,
                                    PriceMemory& memory);

}  // namespace semistar::detail
