#pragma once

#include "market_tables/reading/reading.hpp"

namespace semistar::detail {

/// What a plant without a name is called.
inline constexpr std::string_view unnamed_plant = "unnamed";

/// Where a firm's plants at one place share a name, the second becomes "Site (2)" and so on. In the rows of a
/// period or place, the second row of that name replaces the second general one. Reports rows for which that
/// does not tell which plant they are.
void number_namesakes(std::vector<MarketTables::Rows::Plant>& plants, NameIndex& names, Table& table,
                      int field);

}  // namespace semistar::detail
