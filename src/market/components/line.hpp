#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array lines{
    Column{"line", name, required, {}, {}, "the line's name"}.also("name branch link pipeline"),
    Column{"from", name, required, {}, {}, "the node that a positive flow leaves"}.also(
        "fromnode frombus bus0"),
    Column{"to", name, required, {}, {}, "the node that it reaches"}.also("tonode tobus bus1"),
    Column{"capacity", amount, optional, capacity, infinity, "the largest flow"}
        .also("rating limit max snom")
        .in(quantity),
    Column{
        "reverse_capacity", amount, optional, capacity, {}, "the largest flow the other way, if it differs"}
        .in(quantity),
    Column{"reactance", rate, optional, finite, {}, "the difference of angles for each unit of flow"}.also(
        "x"),
    Column{"cost", rate, optional, at_least_zero, 0, "the cost of moving a unit either way"}
        .also("tariff")
        .in(money_per_quantity),
    Column{"loss", rate, optional, at_least_zero, 0, "the share of what is sent that does not arrive"}.also(
        "losses"),
    Column{"max_share", rate, optional, capacity, 1, "the share of the capacity that can be used"}
        .in(share)
        .added(),
    Column{"reverse_share", rate, optional, capacity, {}, "that share the other way, if it differs"}
        .in(share)
        .added(),
    Column{"phase_shift", rate, optional, finite, 0, "what is taken off the difference of angles"}.added(),
    Column{"shift_range", rate, optional, capacity, 0, "how far the operator may move that shift, either way"}
        .added(),
    capital_cost,
    max_capacity};

}  // namespace columns

inline constexpr TableForm lines_form{"lines", columns::lines};

/// A shift is decided as the flow that it would drive through its line alone, so that it has the size of
/// other amounts.
inline double angle_of_a_unit(const Line& line) {
  return line.reactance != 0 ? std::abs(*line.reactance) : 1;
}

void read_lines(Table& table, Roster& roster, Fixtures& fixtures);

}  // namespace semistar::detail
