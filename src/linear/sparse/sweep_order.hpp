#pragma once

#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// An order of elimination for a padded matrix: that of minimum degree, unless a sweep takes fewer
/// operations.
///
/// Models over time state one period after the other, so their matrix is a band, with a *border* of unknowns
/// that hold for all periods, such as capacities. Minimum degree does not see that, and lets far periods fill
/// each other. A *sweep* cuts the band where few unknowns cross, and eliminates what lies between the cuts
/// first, then the cuts in turn, and the border last. Its work grows linearly with the periods.
std::vector<int> choose_order(const SparseMatrix& matrix);

}  // namespace semistar::detail
