#pragma once

#include "market/model/firms.hpp"

// A market whose firms meet only in the totals, as a problem with a Jacobian of that structure. No owner may
// have several supplies of a commodity; see `JointOwners`.
namespace semistar::detail {

/// With `paper`, isoelastic prices go on below a total of 0.1 as a parabola. The market must outlive the
/// problem.
Problem market_problem(const Market& market, bool paper);

inline constexpr double paper_price_floor = 0.1;  // ε₁

MapPtr market_map(const Market& market, bool paper);

/// Quantities of the right order of magnitude, in whatever units the market has.
Vector estimate_quantities(const Market& market);

/// Improves the estimate for the chosen commodities, whose marginal costs must rise only in steps: it finds
/// roughly where their supply curve meets demand, ignoring the limits.
void follow_merit_order(const Market& market, const std::vector<bool>& chosen, Vector& quantities);

}  // namespace semistar::detail
