#pragma once

#include <optional>
#include <vector>

#include "methods/engine/engine.hpp"

// Tells a root of f from a tail on which f only fades. The Jacobian cannot, but further values of f can.
namespace semistar::detail {

/// Adds the coordinates whose row is still within `share_off` of its terms, or jumps, when all move on
/// away from the start.
void add_level_rows(Engine& engine, const Vector& start, double share_off, const Vector& terms,
                    std::vector<Index>& coordinates);

/// These coordinates have no effect on f at d. Returns one of them if that is because f fades away along
/// them, as e⁻ˣ does, and not because it reaches a root or a level stretch. `terms` has the size of each row.
std::optional<Index> faded_coordinate(Engine& engine, const Vector& start,
                                      const std::vector<Index>& coordinates, const Vector& terms);

}  // namespace semistar::detail
