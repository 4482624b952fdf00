#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array converters{
    firm,
    Column{"converter", name, required, {}, {}, "its name; a further row with it adds an end"},
    Column{"from", name, optional, {}, {}, "the node from which it takes each unit"}.also(
        "fromnode frombus bus0"),
    Column{"to", name, optional, {}, {}, "a node to which it gives"}.also("tonode tobus bus1"),
    Column{"efficiency", rate, optional, finite, 1,
           "what that node gets for each unit; negative for a second input"}
        .in(share),
    Column{"capacity", amount, optional, capacity, infinity, "the most that it takes"}.also("pnom").in(
        quantity),
    Column{"marginal_cost", rate, optional, finite, 0, "the cost of each unit that it takes"}
        .also("cost variablecost")
        .in(money_per_quantity),
    cost_slope,
    min_output,
    min_share,
    max_share,
    capital_cost,
    max_capacity};

}  // namespace columns

inline constexpr TableForm converters_form{"converters", columns::converters};

void read_converters(Table& table, Roster& roster, Fixtures& fixtures);

}  // namespace semistar::detail
