#pragma once

#include <filesystem>

#include "semistar/market.hpp"

namespace semistar::detail {

/// Throws InputError if the folder has one of these files, in any case.
void require_no_market(const std::filesystem::path& folder, const std::vector<std::string>& files);

/// Throws InputError for a workbook of another kind.
void require_xlsx(const std::filesystem::path& path);

/// Writes a market of the random family as its tables. Refuses a folder that holds a market already.
void write_market(const Market& market, const std::filesystem::path& folder);

}  // namespace semistar::detail
