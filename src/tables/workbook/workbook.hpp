#pragma once

#include <vector>

#include "tables/cells/column_cells.hpp"
#include "tables/workbook/archive.hpp"
#include "tables/workbook/formats.hpp"

namespace semistar::detail {

/// An .xlsx file. All functions throw InputError.
class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string part;
    bool is_hidden;
  };

  /// `file` is its name in messages.
  Workbook(std::string bytes, std::string file);

  /// Without those that have only a chart.
  [[nodiscard]] const std::vector<Sheet>& sheets() const { return sheets_; }

  /// What to call it in messages.
  [[nodiscard]] std::string label(const Sheet& sheet) const;

  /// The values as they were last stored. Dates and percentages are text, as they are in a CSV file.
  std::vector<CellColumn> read(const Sheet& sheet, std::vector<std::string>& warnings);

  /// The texts of its first rows, with a tab after each.
  std::string opening(const Sheet& sheet);

  /// Who made the file, and whether a program has saved it since.
  struct Origin {
    std::string creator;
    bool was_saved_again = false;
  };
  Origin origin();

 private:
  friend class SheetReader;

  void read_shared_strings(const std::string& part);
  void read_styles(const std::string& part);

  /// Counts a text against the limit on size, since one stored text may fill any number of cells.
  void charge(std::size_t bytes);

  XmlArchive archive_;
  std::string file_;
  std::vector<Sheet> sheets_;
  std::string strings_part_;  // Empty once it is read.
  std::vector<std::string> strings_;
  std::vector<NumberFormat> styles_;
  bool counts_from_1904_ = false;
  bool awaits_computing_ = false;
  std::uint64_t charged_ = 0;
};

}  // namespace semistar::detail
