#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array storage{
    firm,
    Column{"storage", name, required, {}, {}, "the store's name"}.also("name unit store"),
    place,
    Column{"power", amount, optional, capacity, infinity, "the most that it discharges in an hour"}.in(
        quantity),
    Column{"energy", amount, required, upper_bound, {}, "the most that it holds"}.in(stock),
    Column{"efficiency", rate, optional, at_least_zero, 1, "the share of a charge that is stored"}.in(share),
    Column{"marginal_cost", rate, optional, finite, 0, "the cost of each unit discharged"}
        .also("cost variablecost")
        .in(money_per_quantity),
    Column{"initial", amount, optional, finite, {}, "its level at the start; else it ends where it began"}.in(
        stock),
    Column{"charge_power",
           amount,
           optional,
           capacity,
           {},
           "the most that it charges in an hour, if that differs; 0 for a reservoir"}
        .in(quantity)
        .added(),
    Column{"discharge_efficiency", rate, optional, above_zero, 1, "the share of what leaves it that arrives"}
        .in(share)
        .added(),
    Column{"standing_loss", rate, optional, at_least_zero, 0,
           "the share of its level that it loses in an hour"}
        .added(),
    Column{"min_level", amount, optional, lower_bound, 0, "the least that it holds"}.in(stock).added(),
    Column{"inflow", amount, optional, finite, 0, "what fills it in an hour, and may be spilt"}
        .in(quantity)
        .added(),
    Column{"profile", name, optional, {}, {}, "the column of the profiles that multiplies the inflow"}.added(
        "inflow"),
    Column{"cycle", rate, optional, finite, 1,
           "a profile with one number for each run of periods that stands alone; 0 is out of service"}
        .added(),
    capital_cost,
    max_capacity,
    Column{"added_power", rate, optional, capacity, {}, "what each unit built adds to the power"}.added(
        "capital_cost"),
    Column{"added_charge_power", rate, optional, capacity, {}, "what it adds to the charge power"}.added(
        "capital_cost"),
    Column{"added_energy", rate, optional, upper_bound, {}, "what it adds to the energy"}.added(
        "capital_cost")};

}  // namespace columns

inline constexpr TableForm storage_form{"storage", columns::storage, columns::optional, "storage", "firm"};

void read_stores(Table& table, Roster& roster, Fixtures& fixtures);

}  // namespace semistar::detail
