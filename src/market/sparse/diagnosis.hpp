#pragma once

#include "market/sparse/game.hpp"

// Why a game was not solved, in the words of its tables.
namespace semistar::detail {

/// Throws InputError if it can prove that demand, caps or limits cannot be met.
void refuse_if_impossible(const Game& game);

/// Refuses a solution at which isoelastic demand has only been priced down into the rounding errors of its
/// balance.
void reject_if_demand_has_faded(const Game& game, Result& result);

/// Says which price has run away, if one has. The status becomes `no_equilibrium` where the tables show why.
void explain_failure(const Game& game, Result& result);

}  // namespace semistar::detail
