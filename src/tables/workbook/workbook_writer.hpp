#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>

#include "tables/cells/cells.hpp"

struct lxw_workbook;
struct lxw_worksheet;
struct lxw_format;

namespace semistar::detail {

/// Builds an .xlsx file row by row. Text stays text, whatever it looks like. All functions throw OutputError.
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
  struct Page {
    lxw_worksheet* sheet;
    std::uint32_t rows = 0;
  };

  void require_sound(int error) const;

  std::string file_;
  std::filesystem::path scratch_;  // A folder. The library writes only to files.
  lxw_workbook* book_ = nullptr;
  lxw_format* heading_format_ = nullptr;
  std::map<std::string, Page, std::less<>> pages_;
};

}  // namespace semistar::detail
