#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "tables/cells/cells.hpp"

namespace semistar::detail {

inline constexpr int last_sheet_row = 1'048'576;

/// Throws OutputError unless a sheet holds a header and so many rows.
void require_room_in_sheet(std::string_view file, std::string_view sheet, std::int64_t rows);

/// Builds an .xlsx file row by row, in memory. Text stays text, whatever it looks like. All functions throw
/// OutputError.
class WorkbookWriter {
 public:
  /// `file` is its name in messages.
  WorkbookWriter(std::string file, std::string creator);
  WorkbookWriter(const WorkbookWriter&) = delete;
  WorkbookWriter& operator=(const WorkbookWriter&) = delete;
  ~WorkbookWriter();

  /// `heading` has the columns' names, with commas between them. The last column may be made wide, for prose.
  void add_sheet(const std::string& name, std::string_view heading, bool ends_in_prose = false);

  void add_row(std::string_view sheet, std::span<const Cell> cells);

  /// The file's bytes. Nothing can be added afterwards.
  std::string finish();

 private:
  struct Page;

  void add_cells(Page& page, std::span<const Cell> cells, std::string_view style) const;

  std::string file_;
  std::string creator_;
  std::vector<std::unique_ptr<Page>> pages_;
};

}  // namespace semistar::detail
