#pragma once

#include "linear/newton_system.hpp"

namespace semistar::detail {

/// Finds a typical size Xⱼ for each unknown and Fᵢ for each row, such that Jᵢⱼ·Xⱼ/Fᵢ is at most about 1,
/// and about 1 somewhere in each row and column. Both scale along with the rows and the unknowns.
/// Sets `unit` = X and `metric` = F/X; the metric that is passed in serves where sizes cannot be found.
void find_units(NewtonSystem& jacobian, const Vector& x, const Vector& value, Vector& metric, Vector& unit);

}  // namespace semistar::detail
