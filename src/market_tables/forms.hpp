#pragma once

#include <array>

#include "market/components/bid.hpp"
#include "market/components/cap.hpp"
#include "market/components/converter.hpp"
#include "market/components/line.hpp"
#include "market/components/rule.hpp"
#include "market/components/store.hpp"
#include "semistar/market.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr Market::Supply plain_supply;

inline constexpr std::array demand{
    place,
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
    Column{"price",
           rate,
           optional,
           above_zero,
           {},
           "the price at which the quantity was observed, or \"competitive\""}
        .also("observedprice referenceprice")
        .in(money_per_quantity),
    Column{"curve", name, optional, {}, {}, "linear or isoelastic: the curve through that point"},
    Column{"price_cap",
           rate,
           optional,
           above_zero,
           {},
           "the most that consumers pay; what they then do not get is unserved"}
        .in(money_per_quantity)
        .added(),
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
    period,
    Column{
        "quantity", amount, optional, at_least_zero, {}, "the output that was observed, in place of a cost"}
        .in(quantity)
        .added(),
    Column{"share", amount, optional, at_least_zero, {}, "or its share of all output"}
        .also("marketshare")
        .in(share)
        .added(),
    Column{"margin", rate, optional, finite, {}, "the share of the price that was above the marginal cost"}
        .in(share)
        .added(),
    Column{"atomistic", name, optional, {}, {}, "yes if the firm stands for many small ones"}.added()};

inline constexpr std::array products{
    Column{"product", name, required, {}, {}, "the product's name"}.also("brand commodity good name model"),
    firm,
    Column{"price", rate, required, above_zero, {}, "the price that was observed"}
        .also("observedprice")
        .in(money_per_quantity),
    Column{"quantity", amount, optional, above_zero, {}, "what was sold at that price"}
        .also("volume units")
        .in(quantity),
    Column{"share", amount, optional, above_zero, {}, "or its share of all that was sold"}
        .also("marketshare")
        .in(share),
    Column{"margin", rate, optional, finite, {}, "the share of the price that was above the marginal cost"}
        .in(share),
    Column{"unit_cost", rate, optional, at_least_zero, {}, "or that cost"}
        .also("cost marginalcost variablecost mc")
        .in(money_per_quantity),
    Column{"nest", name, optional, {}, {}, "the group of products that are its close substitutes"}.also(
        "segment"),
    Column{"capacity", amount, optional, capacity, infinity, "the most that can be sold"}.also("max").in(
        quantity)};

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
    period,
    min_output,
    min_share,
    max_share,
    cost_slope,
    capital_cost,
    max_capacity,
    Column{"fuel", name, optional, {}, {}, "by which the report sums the output"}.also("carrier").added(),
    Column{"reserve_of", name, optional, {}, {}, "the firm's plant whose spare capacity this row sells"}
        .added(),
    Column{"direction", name, optional, {}, {}, "up or down: which way that plant keeps room"}.added(
        "reserve_of")};

inline constexpr std::array limits{
    firm, Column{"limit", name, required, {}, {}, "the limit's name"}.also("constraint name"),
    Column{"min", amount, optional, lower_bound, -infinity, "the least value of the sum"}
        .also("minimum lower")
        .in(own),
    Column{"max", amount, optional, upper_bound, infinity, "the greatest value of the sum"}
        .also("maximum upper")
        .in(own),
    period};

inline constexpr std::array nodes{
    Column{"node", name, required, {}, {}, "the node's name"}.also("bus busid nodeid name"),
    Column{"zone", name, optional, {}, {}, "the nodes whose prices a firm expects to move together"},
    Column{"x", rate, optional, finite, {}, "how far east the map shows it"}.also("longitude lon lng"),
    Column{"y", rate, optional, finite, {}, "how far north"}.also("latitude lat")};

inline constexpr std::array profiles{
    Column{"period", name, required, {}, {}, "the period's name"}
        .also(period.synonyms)
        .or_else("hour t step timestep interval day week month year"),
    Column{"hours", amount, optional, above_zero, 1, "how long it lasts"}.in(duration),
    Column{"scenario", name, optional, {}, {}, "the scenario that the period belongs to"}.added(
        "probability"),
    Column{"probability", rate, optional, above_zero, {}, "that scenario's"}.added("scenario"),
    Column{"discount_factor", rate, optional, above_zero, 1, "what a unit of the period's money is worth"}
        .added()};

inline constexpr std::array settings{
    Column{"setting",
           name,
           required,
           {},
           {},
           "such as name, currency, unit, trade, foresight, merge, saving, divest or leader"},
    Column{"value", name, required, {}, {}, "the setting's value"}};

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
inline constexpr TableForm products_form{"products", columns::products, columns::optional, "product", "firm"};
inline constexpr TableForm limits_form{"limits", columns::limits};
inline constexpr TableForm nodes_form{"nodes", columns::nodes, columns::optional, "node"};
inline constexpr TableForm profiles_form{"profiles", columns::profiles, columns::optional, "period"};
inline constexpr TableForm settings_form{"settings", columns::settings};
inline constexpr TableForm observed_form{"observed", columns::observed};

inline constexpr std::array market_forms{
    &demand_form, &supply_form,   &plants_form,   &limits_form,     &lines_form, &nodes_form, &storage_form,
    &caps_form,   &profiles_form, &settings_form, &converters_form, &bids_form,  &rules_form, &products_form};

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
