#pragma once

#include "report/findings/market_power.hpp"

namespace semistar::detail {

/// Asks of each firm whether the others could serve the period's consumption over the lines. `capacities` are
/// by supply.
void add_shortfalls_on_grid(const Outcome& outcome, const Vector& capacities, std::vector<FirmsPower>& firms,
                            Context& context);

}  // namespace semistar::detail
