#pragma once

#include <array>

#include "semistar/market.hpp"
#include "tables/form.hpp"

namespace semistar::detail {

namespace columns {

using enum Column::Kind;
using enum Rule;
using enum Column::Measure;

inline constexpr bool required = true;
inline constexpr bool optional = false;
inline constexpr Market::Supply plain_supply;

inline constexpr Column firm = Column{"firm", name, required, {}, {}, "the firm's name"}.also(
    "owner company producer supplier firmname ownername companyname player");
inline constexpr Column period =
    Column{"period", name, optional, {}, {}, "the period in which the row holds; empty for all"}.also(
        "time timestamp datetime date snapshot");
inline constexpr Column profile{
    "profile", name, optional,
    {},        {},   "the column of the profiles that multiplies the amount in each period"};

inline constexpr std::array demand{
    Column{"commodity", name, required, {}, {}, "the commodity's name", "node"}.also(
        "product good", "bus busid busname nodename nodeid location"),
    Column{
        "scale", amount, optional, above_zero, {}, "the total that isoelastic demand takes at a price of 1"}
        .in(quantity),
    Column{"elasticity",
           rate,
           optional,
           finite,
           {},
           "the percent by which demand falls when the price rises by 1 %"}
        .also("priceelasticity demandelasticity")
        .in(share),
    Column{"intercept", rate, optional, finite, {}, "the price at which linear demand takes nothing"}
        .also("chokeprice")
        .in(money_per_quantity),
    Column{"slope",
           rate,
           optional,
           at_least_zero,
           {},
           "how much each unit sold lowers the price of linear demand"}
        .in(money_per_quantity_squared),
    Column{"quantity",
           amount,
           optional,
           finite,
           {},
           "what is consumed at the price, or without one at any price"}
        .also("demand load consumption volume")
        .in(quantity),
    Column{"price", rate, optional, above_zero, {}, "the price at which the quantity was observed"}
        .also("observedprice referenceprice")
        .in(money_per_quantity),
    Column{"curve", name, optional, {}, {}, "linear or isoelastic: the curve through that point"},
    profile,
    period};

inline constexpr std::array supply{
    firm,
    Column{"commodity",
           name,
           optional,
           {},
           {},
           "what the firm makes; empty for all commodities for which it has no other row",
           "node"}
        .also("product good", "bus busid busname nodename nodeid location"),
    Column{"unit_cost", rate, optional, finite, plain_supply.unit_cost,
           "the constant part of the marginal cost"}
        .also("cost marginalcost variablecost mc srmc")
        .in(money_per_quantity),
    Column{"cost_scale", amount, optional, above_zero, plain_supply.cost_scale,
           "the output at which the rising part of the marginal cost is 1"}
        .in(quantity),
    Column{"cost_elasticity", rate, optional, above_zero, plain_supply.cost_elasticity,
           "the shape of the rising part: 1 is a straight line"},
    Column{"previous", amount, optional, finite, plain_supply.previous, "the output before"}.in(quantity),
    Column{"change_cost", rate, optional, at_least_zero, plain_supply.change_cost,
           "the cost of each unit above or below the output before"}
        .in(money_per_quantity),
    Column{"min", amount, optional, lower_bound, plain_supply.min, "the least output"}
        .also("minimum minoutput pmin")
        .in(quantity),
    Column{"max", amount, optional, upper_bound, plain_supply.max, "the most output"}
        .also("maximum maxoutput pmax capacity")
        .in(quantity),
    Column{"conduct", rate, optional, at_least_zero, plain_supply.conduct,
           "how much the firm expects the total to rise for each unit that it adds: 1 is Cournot, 0 a price "
           "taker"}
        .in(share),
    Column{"contracted", amount, optional, finite, 0,
           "what the firm has sold ahead in each zone that the row reaches"}
        .in(quantity),
    period};

inline constexpr std::array plants{
    firm,
    Column{"plant", name, optional, {}, {}, "the plant's name, which need not be its alone"}.also(
        "unit name plantname unitname generator station powerplant facility asset"),
    Column{"capacity", amount, required, capacity, {}, "the most that the plant can make"}
        .also("max pmax pnom maxcapacity netcapacity installedcapacity nameplatecapacity mw")
        .in(quantity),
    Column{"marginal_cost", rate, required, finite, {}, "the plant's cost for each unit"}
        .also("cost variablecost variablecosts marginalcosts unitcost mc srmc")
        .in(money_per_quantity),
    Column{"commodity",
           name,
           optional,
           {},
           {},
           "what the plant makes; empty for each commodity, as for hours",
           "node"}
        .also("product good", "bus busid busname nodename nodeid location"),
    Column{"ramp", amount, optional, capacity, infinity, "the largest change of output between periods"}
        .also("ramplimit")
        .in(change),
    profile,
    period};

inline constexpr std::array limits{
    firm, Column{"limit", name, required, {}, {}, "the limit's name"}.also("constraint name"),
    Column{"min", amount, optional, lower_bound, -infinity, "the least value of the sum"}
        .also("minimum lower")
        .in(own),
    Column{"max", amount, optional, upper_bound, infinity, "the greatest value of the sum"}
        .also("maximum upper")
        .in(own),
    period};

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
    Column{"reactance", rate, optional, not_zero, {}, "the difference of angles for each unit of flow"}.also(
        "x"),
    Column{"cost", rate, optional, at_least_zero, 0, "the cost of moving a unit either way"}
        .also("tariff")
        .in(money_per_quantity)};

inline constexpr std::array nodes{
    Column{"node", name, required, {}, {}, "the node's name"}.also("bus busid nodeid name"),
    Column{"zone", name, optional, {}, {}, "the nodes whose prices a firm expects to move together"},
    Column{"x", rate, optional, finite, {}, "how far east the map shows it"}.also("longitude lon lng"),
    Column{"y", rate, optional, finite, {}, "how far north"}.also("latitude lat")};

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

inline constexpr std::array caps{
    Column{"cap", name, required, {}, {}, "the cap's name, which heads a column of the plants"},
    Column{"max", amount, optional, upper_bound, infinity, "the most that all plants may use"}.in(own),
    Column{"price", rate, optional, finite, 0, "a tax on each unit used, in place of a max"}.in(own),
    Column{"over", name, optional, {}, {}, "period or all: the time for which the max holds"}};

inline constexpr std::array profiles{
    Column{"period", name, required, {}, {}, "the period's name"}
        .also(period.synonyms)
        .or_else("hour t step timestep interval day week month year"),
    Column{"hours", amount, optional, above_zero, 1, "how long it lasts"}.in(duration)};

inline constexpr std::array settings{
    Column{"setting",
           name,
           required,
           {},
           {},
           "name, currency, unit, trade, foresight, merge, conduct or column"},
    Column{"value", name, required, {}, {}, "the setting's value"}};

/// What is read back from a result. The money is not.
inline constexpr std::array production{
    firm,
    demand[0],
    Column{"quantity", amount, required, finite, {}, "the firm's output of the commodity"},
    period,
    Column{"revenue", amount, optional, finite, {}, "the price times the output"},
    Column{"production_cost", amount, optional, finite, {}, "the cost of making the output"},
    Column{"cost_of_change", amount, optional, finite, {}, "the cost of leaving the output before"},
    Column{"profit", amount, optional, finite, {}, "the revenue less both costs"}};

/// The prices to which conduct is fitted.
inline constexpr std::array observed{
    Column{"price", rate, required, finite, {}, "the price that was observed"}.also("observedprice"),
    Column{"commodity", name, optional, {}, {}, "where it was observed; empty for all", "node"}.also(
        demand[0].synonyms, demand[0].alias_synonyms),
    period};

}  // namespace columns

inline constexpr TableForm demand_form{"demand",    columns::demand, columns::required,
                                       "commodity", "period",        true};
inline constexpr TableForm supply_form{"supply", columns::supply, columns::optional, "firm", "commodity"};
inline constexpr TableForm plants_form{"plants", columns::plants, columns::optional, "plant", "firm"};
inline constexpr TableForm limits_form{"limits", columns::limits};
inline constexpr TableForm lines_form{"lines", columns::lines};
inline constexpr TableForm nodes_form{"nodes", columns::nodes, columns::optional, "node"};
inline constexpr TableForm storage_form{"storage", columns::storage, columns::optional, "storage", "firm"};
inline constexpr TableForm caps_form{"caps", columns::caps};
inline constexpr TableForm profiles_form{"profiles", columns::profiles, columns::optional, "period"};
inline constexpr TableForm settings_form{"settings", columns::settings};
inline constexpr TableForm production_form{"production", columns::production};
inline constexpr TableForm observed_form{"observed", columns::observed};

inline constexpr std::array market_forms{&demand_form,   &supply_form,  &plants_form,  &limits_form,
                                         &lines_form,    &nodes_form,   &storage_form, &caps_form,
                                         &profiles_form, &settings_form};

/// Null if there is none.
constexpr const TableForm* market_form_named(std::string_view name) {
  for (const TableForm* form : market_forms) {
    if (form->name == name) return form;
  }
  return nullptr;
}

/// Where a supply row's numbers go.
struct SupplyNumber {
  int field;
  double Market::Supply::*member;
};

inline constexpr std::array<SupplyNumber, 8> supply_numbers{{
    {supply_form.field("unit_cost"), &Market::Supply::unit_cost},
    {supply_form.field("cost_scale"), &Market::Supply::cost_scale},
    {supply_form.field("cost_elasticity"), &Market::Supply::cost_elasticity},
    {supply_form.field("previous"), &Market::Supply::previous},
    {supply_form.field("change_cost"), &Market::Supply::change_cost},
    {supply_form.field("min"), &Market::Supply::min},
    {supply_form.field("max"), &Market::Supply::max},
    {supply_form.field("conduct"), &Market::Supply::conduct},
}};

}  // namespace semistar::detail
