#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

namespace semistar::detail {

inline constexpr std::size_t longest_cell = 131'072;  // Bytes: the most that a spreadsheet's cell holds.
inline constexpr std::size_t most_columns = 32'768;

/// Splits text into records of trimmed cells. Lines end in LF, CRLF or CR.
class CsvScanner {
 public:
  CsvScanner(std::string_view text, char delimiter, int first_line)
      : rest_(text), delimiter_(delimiter), next_line_(first_line) {}

  /// Reads a record. False at the end of the text.
  bool next();

  [[nodiscard]] const std::vector<std::string_view>& cells() const { return cells_; }
  [[nodiscard]] int line() const { return line_; }
  [[nodiscard]] int next_line() const { return next_line_; }
  [[nodiscard]] std::string_view rest() const { return rest_; }

  /// Why the record broke off at its last cell, or empty. Nothing after such a fault is read.
  [[nodiscard]] std::string_view fault() const { return fault_; }

 private:
  std::string_view quoted_cell();

  std::string_view rest_;
  char delimiter_;
  int line_ = 0;
  int next_line_;
  std::string_view fault_;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

}  // namespace semistar::detail
