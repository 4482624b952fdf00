#include "tables/cells/column_cells.hpp"

#include "core/require.hpp"
#include "platform/encoding.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

class ColumnCells final : public Cells {
 public:
  ColumnCells(std::vector<CellColumn> columns, std::vector<int> shown_lines)
      : columns_(std::move(columns)),
        shown_lines_(std::move(shown_lines)),
        lines_(columns_.empty() ? 0 : 1 + std::ssize(columns_[0].numbers)) {
    for (CellColumn& column : columns_) {
      require(std::ssize(column.numbers) + 1 == lines_ &&
                  (column.texts.empty() || column.texts.size() == column.numbers.size()),
              "the column {} is not as long as the others", in_quotes(column.heading));
      flatten_no_break_spaces(column.heading);
      for (std::string& text : column.texts) {
        flatten_no_break_spaces(text);
        has_commas_ = has_commas_ || text.find(',') != std::string::npos;
      }
    }
  }

  // A frame that was read from a sheet with a title has its real headings further down.
  bool find_header(const Score& score) override {
    int best = -1;
    int header = 0;
    while (line_ < most_rows_to_header && best < sure_header_score && next()) {
      const int known = score(row_.cells);
      if (known > best) header = line_;
      best = std::max(best, known);
    }
    line_ = header - 1;
    return header > 0 && next();
  }

  bool next() override {
    if (line_ >= lines_) return false;
    const std::string_view fault = fill(++line_, cells_);
    row_ = {cells_, shown(line_), shown(line_ + 1), fault};
    return true;
  }

  void look_ahead(const std::function<bool(std::span<const Cell>)>& visit) const override {
    std::vector<Cell> cells;
    for (int line = line_ + 1; line <= lines_; ++line) {
      fill(line, cells);
      if (!visit(cells)) return;
    }
  }

  [[nodiscard]] Commas commas() const override {
    return {.imply_decimal_point = true, .may_be_in_cells = has_commas_};
  }

  [[nodiscard]] Extent extent() const override {
    const auto rows = static_cast<std::size_t>(lines_ - line_);
    return {rows, rows * columns_.size()};
  }

 private:
  [[nodiscard]] int shown(int line) const {
    return line >= 2 && line - 2 < std::ssize(shown_lines_) ? shown_lines_[line - 2] : line;
  }

  /// Returns the fault at which the row broke off, if it did.
  std::string_view fill(int line, std::vector<Cell>& cells) const {
    cells.clear();
    for (const CellColumn& column : columns_) {
      const Cell& cell =
          cells.emplace_back(line == 1 ? Cell{trim(column.heading)}
                                       : Cell{column.texts.empty() ? "" : trim(column.texts[line - 2]),
                                              column.numbers[line - 2]});
      if (cell.text.size() > longest_cell) return too_long_a_cell;
      if (cells.size() > most_columns) return too_many_columns;
      if (cell.text.find('\0') != std::string_view::npos) return "there is a zero byte in the text";
    }
    return {};
  }

  std::vector<CellColumn> columns_;
  std::vector<int> shown_lines_;
  std::ptrdiff_t lines_;
  int line_ = 0;
  bool has_commas_ = false;
  std::vector<Cell> cells_;
};

}  // namespace

CellsPtr column_cells(std::vector<CellColumn> columns, std::vector<int> lines) {
  return std::make_unique<ColumnCells>(std::move(columns), std::move(lines));
}

}  // namespace semistar::detail
