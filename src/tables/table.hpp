#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "semistar/types.hpp"
#include "tables/header.hpp"
#include "tables/stray_rows.hpp"
#include "tables/text/number.hpp"
#include "tables/text/units.hpp"
#include "tables/warnings.hpp"

namespace semistar::detail {

/// Reads cells row by row as a table of a given form. Faults are collected, and `faults().raise()` reports
/// them.
class Table {
 public:
  /// `file` is the table's name in messages.
  Table(std::string file, CellsPtr cells, const TableForm& form, ExtraColumns extras = {},
        std::span<const ColumnRule> rules = {});

  /// Moves to the next row that is not empty.
  bool next();

  [[nodiscard]] int line() const { return row_.line; }
  [[nodiscard]] int column_of(int field) const { return header_.column_of[field]; }
  [[nodiscard]] bool has(int field) const { return column_of(field) >= 0; }
  [[nodiscard]] std::string_view name_of(int field) const { return header_.name_of[field]; }
  [[nodiscard]] bool has_extra(int extra) const {
    return std::find(header_.extra_of.begin(), header_.extra_of.end(), extra) != header_.extra_of.end();
  }
  [[nodiscard]] Cells::Extent extent() const { return cells_->extent(); }

  [[nodiscard]] bool is_filled(int field) const { return !cell(column_of(field)).empty(); }

  /// Empty if the column is absent. A number is spelled out.
  std::string_view text(int field) { return text_in(column_of(field)); }

  /// The column's default for an empty cell, and after a fault; 0 if it has none.
  double number(int field) {
    const Column& column = form_.columns[field];
    const double fallback = column.fallback.value_or(0);
    return has(field) ? number_in(column_of(field), column.rule, fallback) : fallback;
  }

  /// The same, where the row calls for a stricter rule.
  double number(int field, Rule rule) { return number_in(column_of(field), rule, 0); }

  /// These go by the column's place in the table, so they serve for extra columns too.
  double number_in(int column, Rule rule, double fallback);
  void fault_in(int column, std::string_view cause);

  /// The cell's text, unless it is empty or can be read as a number.
  [[nodiscard]] std::string_view word_in(int column) const;

  /// Whether the column's heading changes the numbers that its cells have.
  [[nodiscard]] bool is_converted(int column) const {
    return factors_[column] != 1 || units_[column].is_percent;
  }

  /// Multiplies the column's numbers from here on.
  void convert(int column, double factor) { factors_[column] *= factor; }

  /// From here on the column is as if absent.
  void ignore(int field, std::string_view reason);

  [[nodiscard]] const Unit& unit_in(int column) const { return units_[column]; }

  /// An empty one if the column is absent.
  [[nodiscard]] Unit unit_of(int field) const { return has(field) ? units_[column_of(field)] : Unit(); }

  /// Reports an empty cell.
  bool require(int field);

  /// Reports each empty cell that the form requires.
  bool has_required_cells();

  void fault(int field, std::string_view cause) { fault_in(column_of(field), cause); }

  /// Calls `body(extra, number)` for each extra column's cell in this row that is not zero.
  template <class Body>
  void for_coefficients(const Body& body, Rule rule = Rule::finite) {
    const int count = static_cast<int>(std::min(row_.cells.size(), header_.extra_of.size()));
    for (int column = 0; column < count; ++column) {
      if (header_.extra_of[column] < 0) continue;
      const double value = number_in(column, rule, 0);
      if (value != 0) body(header_.extra_of[column], value);
    }
  }

  /// This row is whole without any rate, so its amounts may equal the sums of others by chance.
  void take_as_no_sum() { std::fill(numbers_.begin(), numbers_.end(), std::nan("")); }

  /// Reports each empty cell in an extra column.
  void require_extras();

  /// Whether the row has nothing but its first field.
  [[nodiscard]] bool has_name_alone() const;

  /// Whether the first empty row between two rows of the table came just before this one.
  [[nodiscard]] bool is_set_apart() const { return is_set_apart_; }

  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] const std::string& file() const { return faults_.file(); }
  [[nodiscard]] int header_line() const { return header_line_; }
  [[nodiscard]] const TableForm& form() const { return form_; }

  /// The currencies whose signs the cells have had so far, each with its first line and column.
  [[nodiscard]] const std::map<std::string_view, std::pair<int, int>>& currencies() const {
    return currencies_;
  }

  Faults& faults() { return faults_; }
  Warnings& warnings() { return warnings_; }

 private:
  [[nodiscard]] Cell cell(int column) const {
    return column >= 0 && column < std::ssize(row_.cells) ? row_.cells[column] : Cell{};
  }

  std::string_view text_in(int column) {
    if (column == second_time_column_) return spelled_[column];
    return cell(column).is_number() ? spell(column) : cell(column).text;
  }

  std::string_view spell(int column);
  void find_decimal_mark();
  void look_at_names();
  [[nodiscard]] bool repeats_header() const;
  void look_for_side_note(bool follows_gap);
  void finish();
  void look_for_second_time(int column);
  [[nodiscard]] int stray_column() const;
  void prepare_for_sums(ExtraColumns extras);
  void look_for_sum();
  void report(const SumRows::Finding& finding);
  std::optional<double> localized_number(int column, std::string_view text);
  void note_marks(const Figure& figure, int column);

  Faults faults_;
  Warnings warnings_;
  CellsPtr cells_;
  const Cells::Row& row_;
  const TableForm& form_;
  Header header_;
  int header_line_ = row_.line;
  Cells::Commas commas_;
  char decimal_mark_ = 0;             // 0 if the table does not show which it is.
  std::vector<int> required_;         // Fields.
  std::vector<std::string> spelled_;  // By column.
  std::vector<int> named_;            // Fields.
  std::vector<Unit> units_;           // By column, as are the next two.
  std::vector<double> factors_;
  std::vector<double> largest_percent_;  // Of the numbers that only the heading makes percentages.
  std::map<std::string_view, std::pair<int, int>> currencies_;
  std::map<std::string, int> times_seen_;  // By the names of a row at a time that may come twice.
  int second_time_column_ = -2;            // Of the row at hand.
  bool is_on_row_ = false;
  Index rows_read_ = 0;
  Index gaps_ = 0;
  bool is_set_apart_ = false;
  SideNotes side_notes_;

  std::optional<SumRows> sum_rows_;
  int summed_over_ = form_.find(form_.summed_over);
  int grouped_by_ = form_.find(form_.grouped_by);
  std::vector<int> number_of_;   // By column: its place in `numbers_`, or −1.
  std::vector<double> numbers_;  // Of the row at hand, as far as they have been read.
};

}  // namespace semistar::detail
