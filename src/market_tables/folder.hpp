#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace semistar::detail {

struct MarketFiles {
  std::map<std::string, std::filesystem::path> tables;
  std::vector<std::string> warnings;  ///< Of other files that look like tables.
};

/// The files of a market's folder. Names may be in another case. Throws InputError.
MarketFiles find_tables(const std::filesystem::path& folder);

}  // namespace semistar::detail
