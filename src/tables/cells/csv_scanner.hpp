#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "tables/cells/cells.hpp"

namespace semistar::detail {

/// Splits text into records of trimmed cells. Lines end in LF, CRLF or CR.
class CsvScanner {
 public:
  CsvScanner(std::string_view text, char delimiter, int first_line)
      : rest_(text), delimiter_(delimiter), next_line_(first_line) {}

  /// Reads a record. False at the end of the text.
  bool next();

  /// Nothing after a row with a fault is read.
  [[nodiscard]] Cells::Row row() const { return {cells_, line_, next_line_, fault_}; }
  [[nodiscard]] std::string_view rest() const { return rest_; }

 private:
  std::string_view quoted_cell();

  std::string_view rest_;
  char delimiter_;
  int line_ = 0;
  int next_line_;
  std::string_view fault_;
  std::vector<Cell> cells_;
  std::deque<std::string> unescaped_;
};

}  // namespace semistar::detail
