#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "semistar/tables.hpp"
#include "tables/cells/cells.hpp"

namespace semistar::detail {

struct TableSource {
  std::string file;                ///< What to call it in messages.
  std::function<CellsPtr()> open;  ///< Called once, perhaps on another thread.
};

/// Rules such as "Owner=firm".
struct ColumnRules {
  std::vector<std::string> texts{};
  bool may_be_unused = false;
};

/// Reads a market from its tables, by their names such as "demand". `warnings` come before those of the
/// tables. Throws InputError.
MarketTables read_market(const std::map<std::string, TableSource>& sources, int threads,
                         std::vector<std::string> warnings = {}, const ColumnRules& columns = {});

/// What makes a market of a MATPOWER case.
struct CaseOptions {
  std::optional<TableSource> owners{};
  double elasticity = 0;  ///< Of each load, at its competitive price.
};

struct MarketSheets;
MarketTables read_market(MarketSheets sheets, int threads, const ColumnRules& columns = {});

MarketTables read_zipped_market(const std::filesystem::path& zip, int threads, const ColumnRules& columns);

/// The same from a folder, a zip file of one, a workbook or a case.
MarketTables read_market(const std::filesystem::path& path, int threads, const ColumnRules& columns,
                         const CaseOptions& options = {});

/// A CSV file, or a workbook's sheet of this name in any case, or its only one. Nothing if the workbook has
/// neither.
std::optional<TableSource> table_at(const std::filesystem::path& path, std::string_view sheet);
TableSource required_table_at(const std::filesystem::path& path, std::string_view sheet);

}  // namespace semistar::detail
