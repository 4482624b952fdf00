#pragma once

#include <filesystem>

#include "market_tables/reader.hpp"

namespace semistar::detail {

/// A network's result, read back from its tables, which go by names such as "prices". The money in them is
/// not read. Throws InputError.
std::vector<NetworkPoint> read_points(const Network& network,
                                      const std::map<std::string, TableSource>& sources);

/// The same from the CSV files in a folder, or the sheets of a workbook.
std::vector<NetworkPoint> read_points(const Network& network, const std::filesystem::path& folder);

}  // namespace semistar::detail
