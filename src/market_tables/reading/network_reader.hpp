#pragma once

#include "market_tables/reading/reading.hpp"

// The tables of docs/networks.md. Each function does nothing if its table is absent.
namespace semistar::detail {

// Before the demand.
void read_settings(Reading& reading);
void read_profiles(Reading& reading);
void read_nodes(Reading& reading);
void read_caps(Reading& reading);

/// After the demand.
void read_lines(Reading& reading);

/// After the supply.
void read_storage(Reading& reading);

/// After all tables: finds where each firm is, and whether the market is a network and one game.
void finish_network(Reading& reading);

}  // namespace semistar::detail
