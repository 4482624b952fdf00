#pragma once

#include "market_tables/rows.hpp"

// What-if changes to a market's tables. All functions throw InputError.
namespace semistar::detail {

/// The owner of merged firms is named "A+B".
MarketTables with_deal(const MarketTables& tables, const Deal& deal);

/// For a market that has its mergers already.
MarketTables with_saving(const MarketTables& tables, double saving);

/// With all firms under one owner, who is no price taker.
MarketTables with_one_owner(const MarketTables& tables);

/// With this conduct for each firm that is no price taker. With 0, nobody leads either.
MarketTables with_conduct(const MarketTables& tables, double conduct);

/// A member stands for its owner. An empty name is for none.
MarketTables with_leader(const MarketTables& tables, std::string_view firm);

/// Each of `changes` is as "co2=500", and gives a cap's max, or a tax.
MarketTables with_caps(const MarketTables& tables, const std::vector<std::string>& changes);

/// Turns each demand curve about its point at `prices`, by period and node. Costs that were implied by
/// observed outputs move so that they still are.
MarketTables with_elasticity_times(const MarketTables& tables, double factor, const Matrix& prices);

/// By node.
MarketTables with_zones(const MarketTables& tables, const std::vector<std::string>& zones);

/// With fixed demand larger by about this share, and the lines and caps smaller, each by another amount.
MarketTables with_nudge(const MarketTables& tables, double share);

/// The same in place. `where` begins each message, and is followed by the name of the flag or setting.
void make_deal(MarketTables::Rows& rows, const Deal& deal, std::string_view where);
void divest(MarketTables::Rows& rows, std::string_view divestiture, std::string_view where);
void set_conduct(MarketTables::Rows& rows, double conduct);
void set_leader(MarketTables::Rows& rows, std::string_view firm, std::string_view where);

/// Applies the saving to one of a firm's marginal costs. What is negative is no cost, and stays.
inline void cut_cost(const MarketTables::Rows& rows, int firm, double& cost) {
  if (rows.is_party[firm] && cost > 0) cost *= 1 - rows.saving;
}

/// Sorts a period that was built firm by firm under the firms' owners.
void put_under_owners(const MarketTables::Rows& rows, const Topology& topology, Period& period);

}  // namespace semistar::detail
