#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "tables/cells/column_cells.hpp"

// Where a market's tables are: in the files of a folder, or in the sheets of a workbook.
namespace semistar::detail {

struct MarketFiles {
  std::map<std::string, std::filesystem::path> tables;
  std::vector<std::string> warnings;  ///< Of other files that look like tables.
};

/// The files of a market's folder. Names may be in another case. Throws InputError.
MarketFiles find_tables(const std::filesystem::path& folder);

struct MarketSheets {
  std::map<std::string, std::vector<CellColumn>> tables;
  std::map<std::string, std::string> labels;  ///< What to call each in messages.
  std::vector<std::string> warnings;
  std::map<std::string, std::vector<int>>
      lines{};  ///< Of each row, where it comes from another kind of file.
};

/// By its name alone, and unless it is a folder.
bool names_workbook(const std::filesystem::path& path);

/// The sheets that are named as tables, in any case. Throws InputError.
MarketSheets read_sheets(std::string bytes, const std::string& file);

}  // namespace semistar::detail
