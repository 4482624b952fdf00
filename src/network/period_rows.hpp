#pragma once

#include "network/game.hpp"

namespace semistar::detail {

/// Adds the unknowns and the rows of the game's latest period, but not its links to the one before.
void add_period_rows(Game& game, Game::Purpose purpose);

}  // namespace semistar::detail
