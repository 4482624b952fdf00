#pragma once

#include <vector>

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// The rows of f that are a staircase along `step`: level over a part of it, yet as the Jacobian says over a
/// thousand steps. Rounding inside f does that, as in sin(π + x) near x = 0.
std::vector<Index> staircase_rows(Engine& engine, const Vector& step);

}  // namespace semistar::detail
