#pragma once

#include <optional>

#include "methods/certificate/scales.hpp"

namespace semistar::detail {

/// x₁ − x₂ + 1 = 0 and x₂ − x₁ + 1 = 0 hold to rounding at x = 1e16. Returns an unknown whose rows have all
/// outgrown the problem's own numbers like that. Those at the start are consulted for an affine f, and for
/// another if the method `has_struggled`.
std::optional<Index> coordinate_beyond_constants(Engine& engine, const Vector& terms, const Vector& start,
                                                 bool has_struggled);

}  // namespace semistar::detail
