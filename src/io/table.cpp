#include "io/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/watch.hpp"
#include "io/number.hpp"
#include "io/text.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

constexpr int screenful = 20;
constexpr int most_title_lines = 100;

bool is_name_column(std::string_view column) {
  return column == "firm" || column == "commodity" || column == "plant" || column == "limit" ||
         column == "period";
}

bool is_amount_column(std::string_view column) {
  return column == "min" || column == "max" || column == "previous" || column == "capacity" ||
         column == "cost_scale" || column == "scale";
}

std::string_view after_line(std::string_view text) {
  const std::size_t end = text.find_first_of("\r\n");
  if (end == std::string_view::npos) return {};
  return text.substr(end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
}

std::string_view broken_rule(Rule rule, double value) {
  if (value > 0 && value <= 1e100) [[likely]]
    return {};
  if (std::isinf(value)) {
    const bool allowed =
        value < 0 ? rule == Rule::lower_bound : rule == Rule::upper_bound || rule == Rule::capacity;
    return allowed ? "" : "must be finite";
  }
  if (std::abs(value) > 1e100) return "must be at most 1e100 in size";
  if ((rule == Rule::at_least_zero || rule == Rule::capacity) && value < 0) return "must not be negative";
  return rule == Rule::above_zero && value <= 0 ? "must be above 0" : "";
}

}  // namespace

void Faults::add(int line, int column, std::string_view heading, std::string_view cause) {
  if (count_++ > 0) text_ += '\n';
  if (count_ > screenful)
    throw InputError(text_ +
                     fmt::format("{}: there are more errors; these are the first {}", file_, screenful));
  text_ += fmt::format("{}, line {}", file_, line);
  if (column >= 0) text_ += fmt::format(", column {}", column + 1);
  if (!heading.empty()) text_ += fmt::format(" ({})", shorten(heading, 40));
  text_ += fmt::format(": {}", cause);
}

void Faults::raise() const {
  if (count_ > 0) throw InputError(text_);
}

Table::Table(std::string file, std::string bytes, Schema schema)
    : faults_(std::move(file)),
      text_(decode(std::move(bytes), faults_.file())),
      schema_(std::move(schema)),
      column_of_(schema_.columns.size(), -1) {
  find_header();
  assign_columns();
  find_decimal_mark();
  prepare_for_sums();
}

int Table::field_named(std::string_view heading) const {
  if (heading.size() > 100) return -1;
  const auto plain = [](std::string name) {
    std::erase(name, '_');
    return name;
  };
  const std::string wanted = plain(normalize(heading));
  const auto found = std::find_if(schema_.columns.begin(), schema_.columns.end(),
                                  [&](const std::string& c) { return plain(c) == wanted; });
  return found == schema_.columns.end() ? -1 : static_cast<int>(found - schema_.columns.begin());
}

// The header is the line, and the delimiter the one, that shows the most known columns.
void Table::find_header() {
  std::string_view text = text_;
  std::string_view delimiters = ",;\t|";
  int line = 1;
  if (const std::size_t quote = text.starts_with('"') ? 1 : 0;
      text.size() > quote + 4 && normalize(text.substr(quote, 4)) == "sep=") {
    delimiters = text.substr(quote + 4, 1);
    text = after_line(text);
    ++line;
  }
  std::pair<std::ptrdiff_t, std::size_t> best{-1, 0};
  for (int seen = 0; !text.empty() && seen < most_title_lines && best.first < 3;
       text = after_line(text), ++line) {
    if (text[0] == '\n' || text[0] == '\r') continue;
    ++seen;
    for (const char delimiter : delimiters) {
      CsvScanner scanner(text, delimiter, line);
      scanner.next();
      const auto& cells = scanner.cells();
      const std::ptrdiff_t known = std::count_if(
          cells.begin(), cells.end(), [this](std::string_view cell) { return field_named(cell) >= 0; });
      if (known > best.first ||
          (known == best.first && scanner_->line() == line && cells.size() > best.second)) {
        best = {known, cells.size()};
        delimiter_ = delimiter;
        scanner_.emplace(text, delimiter, line).next();
      }
    }
  }
  if (!scanner_) {
    throw InputError(fmt::format("{}, line 1: the table is empty, but needs a header with the column \"{}\"",
                                 faults_.file(), schema_.columns[0]));
  }
}

void Table::assign_columns() {
  headings_.assign(scanner_->cells().begin(), scanner_->cells().end());
  if (!scanner_->fault().empty()) {
    faults_.add(line(), static_cast<int>(headings_.size()) - 1, {}, scanner_->fault());
    faults_.raise();
  }
  // Commodities may be headed in another case, unless two then look alike.
  NameIndex loose;
  for (int j = 0; schema_.commodities != nullptr && j < schema_.commodities->size(); ++j)
    loose.add(normalize(schema_.commodities->names()[j]));
  if (schema_.commodities != nullptr && loose.size() != schema_.commodities->size()) loose = {};
  commodity_of_.assign(headings_.size(), -1);
  std::vector<int> commodity_column(schema_.commodities != nullptr ? schema_.commodities->size() : 0, -1);
  for (int column = 0; column < std::ssize(headings_); ++column)
    assign_column(column, loose, commodity_column);
  for (std::size_t field = 0; field < schema_.required; ++field) {
    if (column_of_[field] < 0)
      faults_.add(line(), -1, {}, fmt::format("the column \"{}\" is missing", schema_.columns[field]));
  }
  if (std::any_of(column_of_.begin(), column_of_.begin() + static_cast<Index>(schema_.required),
                  [](int c) { return c < 0; }))
    faults_.raise();
}

void Table::assign_column(int column, const NameIndex& loose_commodities,
                          std::vector<int>& commodity_column) {
  const std::string& heading = headings_[column];
  if (heading.empty()) return nameless_.push_back(column);
  const int field = field_named(heading);
  const bool is_notes = normalize(heading) == "notes";
  int commodity = schema_.commodities != nullptr ? schema_.commodities->find(heading) : -1;
  if (commodity >= 0 && (field >= 0 || is_notes)) {
    return fault_in(column, "this is both a commodity and a column of its own; rename the commodity");
  }
  if (is_notes) return;
  if (field < 0 && commodity < 0) commodity = loose_commodities.find(normalize(heading));
  if (field < 0 && commodity < 0) {
    std::vector<std::string> known = schema_.columns;
    if (schema_.commodities != nullptr)
      known.insert(known.end(), schema_.commodities->names().begin(), schema_.commodities->names().end());
    std::string hint = suggestion(heading, known);
    if (hint.empty()) {
      hint = fmt::format("; the columns are {}, notes{}", fmt::join(schema_.columns, ", "),
                         schema_.commodities != nullptr ? " and the commodities" : "");
    }
    return faults_.add(line(), column, {}, fmt::format("unknown column {}{}", in_quotes(heading), hint));
  }
  int& place = field >= 0 ? column_of_[field] : commodity_column[commodity];
  if (place >= 0) return fault_in(column, fmt::format("this repeats column {}", place + 1));
  place = column;
  commodity_of_[column] = commodity;
}

// 1,234 and 1.234 mean what the table's other numbers show. Commas between cells imply a decimal point,
// unless a quoted number has a comma.
void Table::find_decimal_mark() {
  if (delimiter_ == ',' && scanner_->rest().find('"') == std::string_view::npos) {
    decimal_mark_ = '.';
    return;
  }
  std::vector<bool> is_numeric(headings_.size());
  for (std::size_t column = 0; column < headings_.size(); ++column)
    is_numeric[column] = commodity_of_[column] >= 0;
  for (std::size_t field = 0; field < column_of_.size(); ++field) {
    if (column_of_[field] >= 0) is_numeric[column_of_[field]] = !is_name_column(schema_.columns[field]);
  }
  bool shows_point = false;
  bool shows_comma = false;
  bool has_comma = false;
  for (CsvScanner scanner(scanner_->rest(), delimiter_, 0);
       scanner.next() && !(shows_point && shows_comma);) {
    for (std::size_t column = 0; column < std::min(scanner.cells().size(), is_numeric.size()); ++column) {
      const std::string_view text = scanner.cells()[column];
      if (!is_numeric[column] || text.find_first_of(shows_point ? "," : ",.") == std::string_view::npos)
        continue;
      has_comma = has_comma || text.find(',') != std::string_view::npos;
      const bool with_point = parse_number(text, '.').has_value();
      if (with_point != parse_number(text, ',').has_value()) (with_point ? shows_point : shows_comma) = true;
    }
  }
  if (shows_point != shows_comma) decimal_mark_ = shows_point ? '.' : ',';
  if (delimiter_ == ',' && !has_comma) decimal_mark_ = '.';
}

std::size_t Table::line_estimate() const {
  const std::string_view rest = scanner_->rest();
  const std::string_view sample = rest.substr(rest.size() / 2, 65536);
  const auto lines = static_cast<std::size_t>(std::count(sample.begin(), sample.end(), '\n'));
  return std::min(rest.size() / 8,
                  rest.size() * (lines + lines / 8) / std::max<std::size_t>(sample.size(), 1));
}

bool Table::next() {
  if (std::exchange(is_on_row_, false)) look_for_sum();
  const int adjoining_line = scanner_->next_line();
  while (scanner_->next()) {
    if (scanner_->line() % 4096 == 0) heed_limits();
    const auto& cells = scanner_->cells();
    const int count = static_cast<int>(cells.size());
    if (!scanner_->fault().empty()) {
      fault_in(count - 1, scanner_->fault());
      faults_.raise();
    }
    if (std::all_of(cells.begin(), cells.end(), [](std::string_view cell) { return cell.empty(); })) continue;
    int stray = -1;
    for (int column = count - 1; column >= std::ssize(headings_); --column)
      stray = cells[column].empty() ? stray : column;
    for (std::size_t k = 0; k < nameless_.size() && nameless_[k] < count; ++k)
      stray = cells[nameless_[k]].empty() ? stray : nameless_[k];
    if (stray < 0 && has_name_alone() && is_marked_remark(text(0))) {
      fault(0, fmt::format("{} begins a footnote, which would be taken for data; remove the row",
                           in_quotes(text(0))));
      continue;
    }
    if (stray < 0) {
      is_set_apart_ = rows_read_++ > 0 && line() > adjoining_line && gaps_++ == 0;
      is_on_row_ = true;
      return true;
    }
    fault_in(stray, fmt::format("{} is in a column without a heading{}", in_quotes(cells[stray]),
                                delimiter_ == ',' ? "; a name or number with a comma needs quotes" : ""));
  }
  if (sum_rows_) report(sum_rows_->finish());
  sum_rows_.reset();
  return false;
}

bool Table::has_name_alone() const {
  for (int field = 1; field < std::ssize(column_of_); ++field) {
    if (!text(field).empty()) return false;
  }
  return !text(0).empty();
}

void Table::prepare_for_sums() {
  number_of_.assign(headings_.size(), -1);
  if (schema_.own_name < 0) return;
  std::vector<SumRows::Column> columns;
  for (int field = 0; field < std::ssize(column_of_); ++field) {
    if (!has(field) || is_name_column(schema_.columns[field])) continue;
    number_of_[column_of_[field]] = static_cast<int>(columns.size());
    columns.push_back(is_amount_column(schema_.columns[field]) ? SumRows::Column::amount
                                                               : SumRows::Column::rate);
  }
  numbers_.assign(columns.size(), std::nan(""));
  sum_rows_.emplace(std::move(columns));
}

void Table::look_for_sum() {
  if (!sum_rows_) return;
  report(sum_rows_->add(line(), text(schema_.own_name), text(schema_.group), numbers_));
  std::fill(numbers_.begin(), numbers_.end(), std::nan(""));
}

void Table::report(const SumRows::Finding& finding) {
  const std::string& what = schema_.columns[schema_.own_name];
  const int column = column_of_[schema_.own_name];
  if (finding.verdict == SumRows::Verdict::sum) {
    faults_.add(
        finding.line, column, headings_[column],
        fmt::format("{0} begins a row of totals, which would be taken for a {1}; remove the row, or if it is "
                    "a {1}, rename it and fill its empty cells",
                    in_quotes(finding.name), what));
  } else if (finding.verdict == SumRows::Verdict::doubtful) {
    warnings_.add(fmt::format("rows that may sum other {} rows", what), faults_.file(), finding.line,
                  fmt::format("{} is taken for a {}, but looks like a row of totals; if it is one, remove it",
                              in_quotes(finding.name), what));
  }
}

bool Table::require(int field) {
  if (!text(field).empty()) return true;
  fault(field, fmt::format("{} is needed here, but is empty", schema_.columns[field]));
  return false;
}

double Table::number_in(int column, Rule rule, double fallback) {
  const std::string_view text = cell(column);
  if (text.empty()) return fallback;
  double value = 0;
  if (decimal_mark_ != '.' || !parse_plain_number(text, value)) {
    const std::optional<double> found = localized_number(column, text);
    if (!found) return fallback;
    value = *found;
  }
  if (number_of_[column] >= 0) numbers_[number_of_[column]] = value;
  const std::string_view broken = broken_rule(rule, value);
  if (broken.empty()) return value;
  fault_in(column, fmt::format("is {}, but {}", shorten(text, 40), broken));
  return fallback;
}

std::optional<double> Table::localized_number(int column, std::string_view text) {
  const std::optional<double> with_point = parse_number(text, '.');
  const std::optional<double> with_comma = parse_number(text, ',');
  if (with_point && with_comma && *with_point != *with_comma) {
    if (decimal_mark_ != 0) return decimal_mark_ == '.' ? with_point : with_comma;
    fault_in(column,
             fmt::format("{} is ambiguous: it could be {} or {}, and the table's other numbers do not tell; "
                         "leave out the thousands separator, or add a decimal digit",
                         in_quotes(text), *with_point, *with_comma));
    return {};
  }
  if (with_point || with_comma) return with_point ? with_point : with_comma;
  const bool is_formula_error = text.size() > 1 && text[0] == '#';
  fault_in(column, fmt::format("{} is {}not a number; enter one, or leave the cell empty for the default",
                               in_quotes(text), is_formula_error ? "a spreadsheet's error, " : ""));
  return {};
}

void Table::fault_in(int column, std::string_view cause) {
  faults_.add(line(), column, column >= 0 && column < std::ssize(headings_) ? headings_[column] : "", cause);
}

}  // namespace semistar::detail
