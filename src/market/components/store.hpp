#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array storage{
    firm,
    Column{"storage", name, required, {}, {}, "the store's name"}.also("name unit store"),
    Column{"commodity",
           name,
           required,
           {},
           {},
           "the node at which it stands, or the commodity that it holds",
           "node"}
        .also("product good", "bus busid busname nodename nodeid location"),
    Column{"power", amount, required, capacity, {}, "the most that it charges or discharges in an hour"}.in(
        quantity),
    Column{"energy", amount, required, capacity, {}, "the most that it holds"}.in(stock),
    Column{"efficiency", rate, optional, above_zero, 1, "the share of a charge that is stored"}.in(share),
    Column{"marginal_cost", rate, optional, finite, 0, "the cost of each unit discharged"}
        .also("cost variablecost")
        .in(money_per_quantity),
    Column{
        "initial", amount, optional, at_least_zero, {}, "its level at the start; else it ends where it began"}
        .in(stock)};

}  // namespace columns

inline constexpr TableForm storage_form{"storage", columns::storage, columns::optional, "storage", "firm"};

void read_stores(Table& table, Roster& roster, Fixtures& fixtures);

}  // namespace semistar::detail
