#pragma once

#include "network/game.hpp"

// Why a game was not solved, in the words of its tables.
namespace semistar::detail {

/// Throws InputError if it can prove that demand, caps or limits cannot be met.
void refuse_if_impossible(const Game& game);

/// Refuses a solution at which isoelastic demand has only been priced down into the rounding errors of its
/// balance.
void reject_if_demand_has_faded(const Game& game, Result& result);

/// If a price has run away, this says which, and sets the status `no_equilibrium`.
void explain_runaway(const Game& game, Result& result);

}  // namespace semistar::detail
