#include <fmt/core.h>

#include <utility>

#include "tables/text/number.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/workbook.hpp"
#include "tables/workbook/workbook_writer.hpp"

namespace semistar::detail {

namespace {

constexpr int last_sheet_column = 16'384;
constexpr double no_number = std::numeric_limits<double>::quiet_NaN();
constexpr std::size_t bytes_of_cell = sizeof(std::string) + sizeof(double);

/// Both count from 1.
struct CellAddress {
  int row = 0;
  int column = 0;
};

struct Range {
  CellAddress first;
  CellAddress last;
};

CellAddress address_of(std::string_view text) {
  CellAddress address;
  for (; !text.empty() && text[0] >= 'A' && text[0] <= 'Z' && address.column <= last_sheet_column;
       text.remove_prefix(1))
    address.column = 26 * address.column + (text[0] - 'A' + 1);
  address.row = parse_count(text).value_or(0);
  return address;
}

}  // namespace

/// Collects a sheet's cells. Until `finish`, a column's first entry is its heading.
class SheetReader {
 public:
  SheetReader(Workbook& book, const Workbook::Sheet& sheet, int most_rows)
      : book_(book), label_(book.label(sheet)), most_rows_(most_rows) {
    if (!book.strings_part_.empty()) book.read_shared_strings(std::exchange(book.strings_part_, {}));
    const XmlVisitor visitor{
        [this](std::string_view name, XmlAttributes attributes) { open(name, attributes); },
        [this](std::string_view name, std::string_view text) { return close(name, text); }};
    if (!book.archive_.read(sheet.part, visitor, most_rows < last_sheet_row))
      book.archive_.refuse_as_damaged(fmt::format("sheet {} is missing", in_quotes(sheet.name)));
  }

  std::vector<CellColumn> finish(std::vector<std::string>& warnings) && {
    for (CellColumn& column : columns_) lengthen(column, rows_);
    fill_merged();
    for (CellColumn& column : columns_) {
      column.heading = std::isnan(column.numbers[0]) ? column.texts[0] : fmt::format("{}", column.numbers[0]);
      column.numbers.erase(column.numbers.begin());
      column.texts.erase(column.texts.begin());
    }
    const auto warn = [&](int row, std::string_view cause) {
      if (row > 0) warnings.push_back(fmt::format("{}, line {}: {}", label_, row, cause));
    };
    warn(first_hidden_row_, "this row is hidden, but is read, as are all hidden rows");
    warn(first_merged_number_, "a number in merged cells counts in full for each of their rows and columns");
    warn(first_doubtful_zero_,
         "a formula has the value 0 or an empty one, but may never have been computed; if a program wrote "
         "this workbook, "
         "open it in a spreadsheet program, compute it and save it");
    return std::move(columns_);
  }

 private:
  void open(std::string_view name, XmlAttributes attributes) {
    if (name == "c") {
      at_ = attributes["r"].empty() ? CellAddress{at_.row, at_.column + 1} : address_of(attributes["r"]);
      if (at_.row < 1 || at_.row > last_sheet_row || at_.column < 1 || at_.column > last_sheet_column)
        book_.archive_.refuse_as_damaged("a cell lies outside its sheet");
      type_ = attributes["t"];
      style_ = parse_count(attributes["s"]).value_or(0);
      value_.clear();
      has_formula_ = has_value_ = false;
    } else if (name == "row") {
      at_ = {parse_count(attributes["r"]).value_or(std::min(at_.row, last_sheet_row) + 1), 0};
      is_hidden_ = attributes["hidden"] == "1" || attributes["hidden"] == "true";
    } else if (name == "mergeCell") {
      const std::string_view range = attributes["ref"];
      book_.charge(sizeof(Range));
      merged_.push_back(
          {address_of(range.substr(0, range.find(':'))), address_of(range.substr(range.find(':') + 1))});
    }
    has_formula_ = has_formula_ || name == "f";
    has_value_ = has_value_ || name == "v" || name == "is";
    is_pronunciation_ = is_pronunciation_ || name == "rPh";
  }

  bool close(std::string_view name, std::string_view text) {
    if (name == "v" || (name == "t" && !is_pronunciation_)) value_ += text;
    if (name == "rPh") is_pronunciation_ = false;
    if (at_.row > most_rows_) return false;
    if (name == "c" && at_.row > 0 && at_.column > 0) end_cell();
    return true;
  }

  void end_cell() {
    double number = 0;
    const NumberFormat format =
        style_ < std::ssize(book_.styles_) ? book_.styles_[style_] : NumberFormat::plain;
    if (value_.empty()) {
      if (!has_formula_) return;
      // A formula that gives an empty text still stores that.
      has_value_ && (type_ == "str" || type_ == "inlineStr") ? doubt_stand_in()
                                                             : put(at_, std::string(uncomputed_formula));
    } else if (type_ == "e") {
      put(at_, is_formula_error(value_) ? value_ : value_ + std::string(error_cell_mark));
    } else if (type_ == "d") {
      put(at_, shown_as(format, trim(value_)));
    } else if (type_ == "s") {
      const std::optional<int> index = parse_count(trim(value_));
      if (!index || *index >= std::ssize(book_.strings_))
        book_.archive_.refuse_as_damaged("a text is missing");
      put(at_, book_.strings_[*index]);
    } else if (type_ == "b") {
      put(at_, value_ == "0" || value_ == "false" ? "false" : "true");
    } else if ((type_.empty() || type_ == "n") && parse_plain_number(trim(value_), number)) {
      std::string shown = shown_as(format, number, book_.counts_from_1904_);
      if (number == 0 && has_formula_) doubt_stand_in();
      shown.empty() ? put(at_, {}, number) : put(at_, std::move(shown));
    } else {
      put(at_, unescaped(value_));
    }
  }

  /// Programs that cannot compute a formula store 0 or an empty text for it.
  void doubt_stand_in() {
    if (book_.awaits_computing_ && first_doubtful_zero_ == 0) first_doubtful_zero_ = at_.row;
  }

  static void lengthen(CellColumn& column, int rows) {
    if (std::ssize(column.numbers) >= rows) return;
    column.numbers.resize(rows, no_number);
    column.texts.resize(rows);
  }

  void put(CellAddress at, std::string text, double number = no_number) {
    if (std::isnan(number) && trim(text).empty()) return;
    // All columns will be as long as the longest, so a stray cell far out is refused here and not later.
    const std::size_t before = rows_ * columns_.size();
    const std::size_t width = std::max<std::size_t>(columns_.size(), at.column);
    rows_ = std::max(rows_, at.row);
    book_.charge((rows_ * width - before) * bytes_of_cell + text.size());
    columns_.resize(width);
    CellColumn& column = columns_[at.column - 1];
    lengthen(column, at.row);
    column.numbers[at.row - 1] = number;
    column.texts[at.row - 1] = std::move(text);
    if (is_hidden_ && first_hidden_row_ == 0) first_hidden_row_ = at.row;
  }

  /// A merged cell, such as an owner beside its plants, holds in each of its rows. A number also holds in
  /// each column that has a heading of its own, while a text is a title or a label there.
  void fill_merged() {
    is_hidden_ = false;
    std::vector<int> first_text_row;  // By column.
    for (const CellColumn& column : merged_.empty() ? std::span<CellColumn>() : columns_) {
      const auto text =
          std::find_if_not(column.texts.begin(), column.texts.end(), std::mem_fn(&std::string::empty));
      first_text_row.push_back(static_cast<int>(text - column.texts.begin()) + 1);
    }
    for (const auto& [first, last] : merged_) {
      if (first.column < 1 || first.column > std::ssize(columns_) || first.row < 1 || first.row > rows_)
        continue;
      const std::string text = columns_[first.column - 1].texts[first.row - 1];
      const double number = columns_[first.column - 1].numbers[first.row - 1];
      const bool is_number = !std::isnan(number) || Figure(text).value('.') || Figure(text).value(',');
      const int last_column =
          is_number ? std::min(last.column, static_cast<int>(columns_.size())) : first.column;
      for (int column = first.column; column <= last_column; ++column) {
        book_.charge(bytes_of_cell);
        if (column > first.column && first_text_row[column - 1] >= first.row) continue;
        for (int row = first.row + (column == first.column ? 1 : 0); row <= std::min(last.row, rows_);
             ++row) {
          book_.charge(bytes_of_cell);  // Ranges may overlap without end.
          put({row, column}, text, number);
          if (is_number && first_merged_number_ == 0) first_merged_number_ = first.row;
        }
      }
    }
  }

  Workbook& book_;
  std::string label_;
  int most_rows_;
  std::vector<CellColumn> columns_;
  std::vector<Range> merged_;
  int rows_ = 0;
  int first_hidden_row_ = 0;
  int first_merged_number_ = 0;
  int first_doubtful_zero_ = 0;

  CellAddress at_;  // The rest is of the cell at hand.
  std::string type_;
  std::string value_;
  int style_ = 0;
  bool has_formula_ = false;
  bool has_value_ = false;
  bool is_hidden_ = false;
  bool is_pronunciation_ = false;
};

std::vector<CellColumn> Workbook::read(const Sheet& sheet, std::vector<std::string>& warnings) {
  return SheetReader(*this, sheet, last_sheet_row).finish(warnings);
}

std::string Workbook::opening(const Sheet& sheet) {
  constexpr int opening_rows = 20;
  std::vector<std::string> ignored;
  const std::vector<CellColumn> columns = SheetReader(*this, sheet, opening_rows).finish(ignored);
  std::string text;
  for (std::size_t row = 0; !columns.empty() && row <= columns[0].texts.size(); ++row) {
    for (const CellColumn& column : columns)
      text += shorten(row == 0 ? column.heading : column.texts[row - 1], 100) + '\t';
    text += '\n';
  }
  return text;
}

}  // namespace semistar::detail
