#pragma once

#include "market_tables/reader.hpp"
#include "market_tables/sources.hpp"

namespace semistar::detail {

/// By its name alone, and unless it is a folder.
bool names_case(const std::filesystem::path& path);

/// The DC model of a MATPOWER case, as a market's tables. Throws InputError.
MarketSheets tables_of_case(std::string_view text, const std::string& file, const CaseOptions& options);

}  // namespace semistar::detail
