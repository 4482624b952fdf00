#pragma once

#include <functional>
#include <map>
#include <string>

#include "semistar/tables.hpp"
#include "tables/cells/cells.hpp"

namespace semistar::detail {

struct TableSource {
  std::string file;                ///< What to call it in messages.
  std::function<CellsPtr()> open;  ///< Called once, perhaps on another thread.
};

/// Reads a market from its tables, by their names such as "demand". `warnings` come before those of the
/// tables. Throws InputError.
MarketTables read_market(const std::map<std::string, TableSource>& sources, int threads,
                         std::vector<std::string> warnings = {});

}  // namespace semistar::detail
