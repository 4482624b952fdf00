#pragma once

#include <string>
#include <vector>

#include "tables/cells/cells.hpp"

namespace semistar::detail {

/// A column in memory, as a data frame has it.
struct CellColumn {
  std::string heading;
  std::vector<double> numbers;     ///< For each row; NaN where the cell is empty or text.
  std::vector<std::string> texts;  ///< For each row, or none at all.
};

/// The headings count as line 1. The columns must be equally long. `lines` has other numbers for the rows
/// below, if any.
CellsPtr column_cells(std::vector<CellColumn> columns, std::vector<int> lines = {});

}  // namespace semistar::detail
