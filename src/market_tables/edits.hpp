#pragma once

#include "market_tables/rows.hpp"

// What-if changes to a market's tables. All functions throw InputError.
namespace semistar::detail {

/// Each merger is a list of firms with commas between them. The owner is named "A+B".
MarketTables with_mergers(const MarketTables& tables, const std::vector<std::string>& mergers);

/// With this conduct for each firm that is no price taker.
MarketTables with_conduct(const MarketTables& tables, double conduct);

/// The same in place. `where` begins each message.
void merge_firms(MarketTables::Rows& rows, const std::vector<std::string>& mergers, std::string_view where);
void set_conduct(MarketTables::Rows& rows, double conduct);

/// Sorts a period that was built firm by firm under the firms' owners.
void put_under_owners(const MarketTables::Rows& rows, const Topology& topology, Period& period);

}  // namespace semistar::detail
