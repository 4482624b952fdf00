#pragma once

#include <filesystem>

#include "semistar/market.hpp"

namespace semistar::detail {

/// Writes a market of the random family as its tables. Refuses a folder that holds a market already.
void write_market(const Market& market, const std::filesystem::path& folder);

}  // namespace semistar::detail
