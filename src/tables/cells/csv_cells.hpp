#pragma once

#include <string>

#include "tables/cells/cells.hpp"

namespace semistar::detail {

/// The cells of a CSV file, in any of the forms in which spreadsheets save one. Throws InputError, which
/// names `file`, if the bytes are not text.
CellsPtr csv_cells(std::string bytes, const std::string& file);

}  // namespace semistar::detail
