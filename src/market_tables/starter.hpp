#pragma once

#include <filesystem>

namespace semistar::detail {

/// Writes a small market to edit, with a guide to every column: a workbook if the name ends in .xlsx, and
/// else a folder. It replaces nothing. Throws InputError or OutputError.
void write_starter(const std::filesystem::path& path, bool is_network);

}  // namespace semistar::detail
