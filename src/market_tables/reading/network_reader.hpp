#pragma once

#include "market_tables/reading/reading.hpp"

// The tables of docs/networks.md. Each function does nothing if its table is absent.
namespace semistar::detail {

// Before the demand.
void read_settings(Reading& reading);
void read_profiles(Reading& reading);
void read_nodes(Reading& reading);
void read_caps(Reading& reading);

// After the demand.
void read_lines(Reading& reading);
void read_bids(Reading& reading);
void read_converters(Reading& reading);

// After the supply. `read_plants` returns what rules can name.
Nameables read_plants(Reading& reading, NameIndex& names);
void read_storage(Reading& reading);
void find_owners_of_converters(Reading& reading);
void read_rules(Reading& reading, Nameables plants);

/// Until this, the rows and their periods go by the periods' names, as in `Reading::steps`.
void spread_over_scenarios(MarketTables::Rows& rows, const std::vector<int>& steps);

/// After all tables: finds where each firm is, and whether the market is a network and one game.
void finish_network(Reading& reading);

}  // namespace semistar::detail
