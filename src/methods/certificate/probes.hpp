#pragma once

#include <optional>
#include <vector>

#include "methods/engine/engine.hpp"

// Questions about the point d that its Jacobian cannot answer, and further values of f can.
namespace semistar::detail {

/// The rows of f that are a staircase along `step`: level over a part of it, yet as the Jacobian says over a
/// thousand steps. Rounding inside f does that, as in sin(π + x) near x = 0.
std::vector<Index> staircase_rows(Engine& engine, const Vector& step);

/// Adds the coordinates whose row is still within `share_off` of its terms, or jumps, when all move on
/// away from the start. It works in the engine's `work` and `value_at_d`.
void add_level_rows(Engine& engine, const Vector& start, double share_off, const Vector& terms,
                    std::vector<Index>& coordinates);

/// These coordinates have no effect on f at d. Returns one of them if that is because f fades away along
/// them, as e⁻ˣ does, and not because it reaches a root or a level stretch. `terms` has the size of each row.
std::optional<Index> faded_coordinate(Engine& engine, const Vector& start,
                                      const std::vector<Index>& coordinates, const Vector& terms);

/// |f − J·x| near x = 0, for the Jacobian at d: the constants of a row that is affine.
Vector constants_of_tangent(Engine& engine);

}  // namespace semistar::detail
