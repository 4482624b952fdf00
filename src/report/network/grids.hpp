#pragma once

#include "report/grid.hpp"
#include "report/network/digest.hpp"

// A network's tables for the terminal and the report, each with its `most` largest entries.
namespace semistar::detail {

Grid zone_grid(const NetworkDigest& digest, std::size_t most);
Grid firm_grid(const NetworkDigest& digest, std::size_t most);
Grid line_grid(const NetworkDigest& digest, std::size_t most);
Grid store_grid(const NetworkDigest& digest, std::size_t most);
Grid cap_grid(const NetworkDigest& digest, std::size_t most);
Grid welfare_grid(const NetworkDigest& digest);

}  // namespace semistar::detail
