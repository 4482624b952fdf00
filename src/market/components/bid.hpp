#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array bids{
    Column{"bid", name, required, {}, {}, "the bid's name"}, place,
    Column{"quantity", amount, required, capacity, {}, "the most that is bought"}.in(quantity),
    Column{"price", rate, required, finite, {}, "the most that is paid for the first unit"}.in(
        money_per_quantity),
    Column{"slope", rate, optional, at_least_zero, 0, "how much less is paid for each further unit"}.in(
        money_per_quantity_squared)};

}  // namespace columns

inline constexpr TableForm bids_form{"bids", columns::bids, columns::optional, "bid"};

void read_bids(Table& table, Roster& roster, Fixtures& fixtures);

}  // namespace semistar::detail
