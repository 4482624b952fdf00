#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/csv_scanner.hpp"
#include "io/name_index.hpp"
#include "io/stray_rows.hpp"
#include "io/warnings.hpp"
#include "semistar/types.hpp"

namespace semistar::detail {

/// The faults of one file, up to a screenful.
class Faults {
 public:
  explicit Faults(std::string file) : file_(std::move(file)) {}

  /// `column` counts from 0, and is negative for a fault of the whole row. Throws once the screen is full.
  void add(int line, int column, std::string_view heading, std::string_view cause);

  /// Throws InputError if there are any.
  void raise() const;

  [[nodiscard]] const std::string& file() const { return file_; }

 private:
  std::string file_;
  std::string text_;
  int count_ = 0;
};

struct Schema {
  std::vector<std::string> columns;  ///< The first `required` must be there.
  std::size_t required = 0;
  const NameIndex* commodities = nullptr;  ///< If set, these names are columns too.
  int own_name = -1;  ///< If set, the field that names what a row adds, and by which rows of sums are sought.
  int group = 0;      ///< The field whose runs may have subtotals.
};

enum class Rule { finite, at_least_zero, above_zero, lower_bound, upper_bound, capacity };

/// Reads a table row by row, in any of the forms in which spreadsheets save one. A *field* is an index
/// into the schema's columns. Faults are collected, and `faults().raise()` reports them.
class Table {
 public:
  Table(std::string file, std::string bytes, Schema schema);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  /// Moves to the next row that is not empty.
  bool next();

  [[nodiscard]] int line() const { return scanner_->line(); }
  [[nodiscard]] int column_of(int field) const { return column_of_[field]; }
  [[nodiscard]] bool has(int field) const { return column_of_[field] >= 0; }
  [[nodiscard]] std::size_t line_estimate() const;
  [[nodiscard]] std::size_t remaining_bytes() const { return scanner_->rest().size(); }

  /// Empty if the column is absent.
  [[nodiscard]] std::string_view text(int field) const { return cell(column_of_[field]); }

  /// `fallback` for an empty cell, and after a fault.
  double number(int field, Rule rule, double fallback) {
    return number_in(column_of_[field], rule, fallback);
  }

  /// Reports an empty cell.
  bool require(int field);

  void fault(int field, std::string_view cause) { fault_in(column_of_[field], cause); }

  /// Calls `body(commodity, number)` for each commodity's cell in this row that is not zero.
  template <class Body>
  void for_coefficients(const Body& body) {
    const int count = static_cast<int>(std::min(scanner_->cells().size(), commodity_of_.size()));
    for (int column = 0; column < count; ++column) {
      if (commodity_of_[column] < 0) continue;
      const double value = number_in(column, Rule::finite, 0);
      if (value != 0) body(commodity_of_[column], value);
    }
  }

  /// Whether the row has nothing but its first field.
  [[nodiscard]] bool has_name_alone() const;

  /// Whether the first empty row between two rows of the table came just before this one.
  [[nodiscard]] bool is_set_apart() const { return is_set_apart_; }

  Faults& faults() { return faults_; }
  Warnings& warnings() { return warnings_; }

 private:
  [[nodiscard]] std::string_view cell(int column) const {
    return column >= 0 && column < std::ssize(scanner_->cells()) ? scanner_->cells()[column]
                                                                 : std::string_view();
  }

  void find_header();
  void assign_columns();
  void assign_column(int column, const NameIndex& loose_commodities, std::vector<int>& commodity_column);
  [[nodiscard]] int field_named(std::string_view heading) const;
  void find_decimal_mark();
  void prepare_for_sums();
  void look_for_sum();
  void report(const SumRows::Finding& finding);
  double number_in(int column, Rule rule, double fallback);
  std::optional<double> localized_number(int column, std::string_view text);
  void fault_in(int column, std::string_view cause);

  Faults faults_;
  std::string text_;
  Schema schema_;
  char delimiter_ = ',';
  char decimal_mark_ = 0;  // 0 if the table does not show which it is.
  std::optional<CsvScanner> scanner_;
  std::vector<std::string> headings_;
  std::vector<int> column_of_;     // By field.
  std::vector<int> commodity_of_;  // By column.
  Warnings warnings_;
  std::optional<SumRows> sum_rows_;
  std::vector<int> number_of_;   // By column: its place in `numbers_`, or −1.
  std::vector<double> numbers_;  // Of the row at hand, as far as they have been read.
  bool is_on_row_ = false;
  Index rows_read_ = 0;
  Index gaps_ = 0;
  bool is_set_apart_ = false;
  std::vector<int> nameless_;  // Columns without a heading.
};

}  // namespace semistar::detail
