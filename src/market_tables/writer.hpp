#pragma once

#include <filesystem>

#include "market_tables/sources.hpp"
#include "semistar/market.hpp"

namespace semistar::detail {

/// Throws InputError if the folder has one of these files, in any case.
void require_no_market(const std::filesystem::path& folder, const std::vector<std::string>& files);

/// Throws InputError for a workbook of another kind.
void require_xlsx(const std::filesystem::path& path);

/// Writes tables into a folder, or as a workbook. Nothing is overwritten.
void write_sheets(const MarketSheets& sheets, const std::filesystem::path& path);

/// Throws InputError if there is such a file.
void require_no_file(const std::filesystem::path& path);

/// Writes a market of the random family as its tables. Refuses a folder that holds a market already.
void write_market(const Market& market, const std::filesystem::path& folder);

}  // namespace semistar::detail
