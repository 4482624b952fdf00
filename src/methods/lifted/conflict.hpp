#pragma once

#include <optional>

#include "methods/lifted/lifted_term.hpp"

namespace semistar::detail {

/// Rows of the original polyhedron that provably cannot hold together within its bounds, if there are any.
std::optional<std::vector<Index>> find_conflict(const LiftedTerm& term);

}  // namespace semistar::detail
