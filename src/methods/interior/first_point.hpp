#pragma once

#include "methods/interior/barriers.hpp"
#include "methods/interior/frame.hpp"
#include "methods/interior/interior.hpp"

namespace semistar::detail {

/// Gives the barriers the point at which the central path begins, from the engine's x and Jacobian. `movable`
/// is the subspace of all coordinates but those with equal bounds. False if f is undefined at a point that it
/// needs.
bool find_first_point(Engine& engine, const Frame& frame, const Subspace& movable, Start start,
                      Barriers& barriers);

/// Moves the engine to the barriers' x. False outside the domain of f.
bool move_to_barriers(Engine& engine, Barriers& barriers, Vector& x);

}  // namespace semistar::detail
