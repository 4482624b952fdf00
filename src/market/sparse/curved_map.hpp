#pragma once

#include "market/sparse/conditions.hpp"

namespace semistar::detail {

/// matrix·x + offset and the curves, in the yardstick's units.
MapPtr curved_map(const SparseMatrix& matrix, Vector offset, Curves curves, Yardstick yardstick);

}  // namespace semistar::detail
