#include "tables/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "platform/watch.hpp"
#include "tables/text/moment.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"
#include "tables/text/units.hpp"

namespace semistar::detail {
namespace {

std::string cause_of_error(std::string_view text, std::string_view wanted) {
  if (text == uncomputed_formula)
    return "this formula has no stored value; open the workbook in a spreadsheet program, and save it";
  return fmt::format("{} is {}not a {}; enter one{}", in_quotes(text),
                     text.size() > 1 && text[0] == '#' ? "a spreadsheet's error, " : "", wanted,
                     wanted == "number" ? ", or leave the cell empty for the default" : "");
}

}  // namespace

std::string_view broken_rule(Rule rule, double value) {
  if (value > 0 && value <= 1e100) [[likely]]
    return {};
  if (std::isinf(value)) {
    const bool allowed =
        value < 0 ? rule == Rule::lower_bound : rule == Rule::upper_bound || rule == Rule::capacity;
    return allowed || rule == Rule::any ? "" : "must be finite";
  }
  if (std::abs(value) > 1e100) return "must be at most 1e100 in size";
  if ((rule == Rule::at_least_zero || rule == Rule::capacity) && value < 0) return "must not be negative";
  return rule == Rule::above_zero && value <= 0 ? "must be above 0" : "";
}

Table::Table(std::string file, CellsPtr cells, const TableForm& form, ExtraColumns extras,
             std::span<const ColumnRule> rules)
    : faults_(std::move(file)),
      cells_(std::move(cells)),
      row_(cells_->row()),
      form_(form),
      header_(read_header(*cells_, form, extras, rules, faults_)),
      commas_(cells_->commas()),
      spelled_(header_.headings.size()),
      factors_(header_.headings.size(), 1),
      largest_percent_(header_.headings.size()) {
  for (int field = 0; field < std::ssize(form.columns); ++field) {
    if (form.columns[field].is_required && has(field)) required_.push_back(field);
    if (form.columns[field].kind == Column::Kind::name && has(field)) named_.push_back(field);
  }
  for (const std::string& unit : header_.units) units_.emplace_back(unit);
  if (!header_.ignored.empty()) {
    std::vector<std::string> quoted;
    quoted.reserve(header_.ignored.size());
    for (const std::string& heading : header_.ignored) quoted.push_back(in_quotes(heading));
    warnings_.add("ignored columns", faults_.file(), line(),
                  fmt::format("{} ignored: {}", quoted.size() == 1 ? "this column is" : "these columns are",
                              fmt::join(quoted, ", ")));
  }
  find_decimal_mark();
  prepare_for_sums(extras);
}

// 1,234 and 1.234 mean what the table's other numbers show.
void Table::find_decimal_mark() {
  if (!commas_.may_be_in_cells) {
    decimal_mark_ = '.';
    return;
  }
  std::vector<bool> is_numeric;
  is_numeric.reserve(header_.extra_of.size());
  for (const int extra : header_.extra_of) is_numeric.push_back(extra >= 0);
  for (int field = 0; field < std::ssize(form_.columns); ++field) {
    if (has(field)) is_numeric[column_of(field)] = form_.columns[field].kind != Column::Kind::name;
  }
  bool shows_point = false;
  bool shows_comma = false;
  bool has_comma = false;
  const auto weigh = [&](std::string_view text) {
    if (text.find_first_of(shows_point ? "," : ",.") == std::string_view::npos) return;
    has_comma = has_comma || text.find(',') != std::string_view::npos;
    const Figure figure(text);
    const bool with_point = figure.value('.').has_value();
    if (with_point != figure.value(',').has_value()) (with_point ? shows_point : shows_comma) = true;
  };
  cells_->look_ahead([&](std::span<const Cell> cells) {
    for (std::size_t column = 0; column < std::min(cells.size(), is_numeric.size()); ++column) {
      if (!is_numeric[column]) continue;
      cells[column].is_number() && !shows_point ? weigh(fmt::to_string(cells[column].number))
                                                : weigh(cells[column].text);
    }
    return !(shows_point && shows_comma);
  });
  if (shows_point != shows_comma) decimal_mark_ = shows_point ? '.' : ',';
  if (commas_.imply_decimal_point && !has_comma) decimal_mark_ = '.';
}

bool Table::next() {
  if (std::exchange(is_on_row_, false)) look_for_sum();
  second_time_column_ = -2;
  int adjoining_line = row_.next_line;
  while (cells_->next()) {
    if (line() % 4096 == 0) heed_limits();
    if (!row_.fault.empty()) {
      fault_in(static_cast<int>(row_.cells.size()) - 1, row_.fault);
      faults_.raise();
    }
    if (std::all_of(row_.cells.begin(), row_.cells.end(), [](const Cell& cell) { return cell.empty(); }))
      continue;
    if (repeats_header()) {
      adjoining_line = row_.next_line;
      continue;
    }
    if (const int stray = stray_column(); stray >= 0) {
      const Cell& cell = row_.cells[stray];
      fault_in(stray, fmt::format("{} is in a column without a heading{}",
                                  in_quotes(cell.is_number() ? fmt::to_string(cell.number) : cell.text),
                                  commas_.part_cells ? "; a name or number with a comma needs quotes" : ""));
    } else if (has_name_alone() && is_marked_remark(text(0))) {
      fault(0, fmt::format("{} begins a footnote, which would be taken for data; remove the row",
                           in_quotes(text(0))));
    } else {
      const bool follows_gap = rows_read_++ > 0 && line() > adjoining_line;
      is_set_apart_ = follows_gap && gaps_++ == 0;
      is_on_row_ = true;
      look_at_names();
      look_for_side_note(follows_gap);
      return true;
    }
  }
  finish();
  return false;
}

// As a heading that is merged down two rows does, or the header of a second page.
bool Table::repeats_header() const {
  int repeated = 0;
  for (std::size_t column = 0; column < std::min(row_.cells.size(), header_.headings.size()); ++column) {
    if (row_.cells[column].empty()) continue;
    if (row_.cells[column].text != header_.headings[column]) return false;
    ++repeated;
  }
  return repeated > (rows_read_ == 0 ? 0 : 1);
}

void Table::look_for_side_note(bool follows_gap) {
  if (named_.empty() || form_.summed_over.empty()) return;
  std::uint64_t filled = 0;
  for (std::size_t column = 0; column < std::min<std::size_t>(row_.cells.size(), 64); ++column)
    filled |= row_.cells[column].empty() ? 0 : std::uint64_t{1} << column;
  side_notes_.add(line(), cell(column_of(named_[0])).text, filled, follows_gap);
}

void Table::finish() {
  if (sum_rows_) sum_rows_->finish([this](const SumRows::Finding& finding) { report(finding); });
  sum_rows_.reset();
  for (const auto& [row, name] : std::exchange(side_notes_, {}).doubts()) {
    warnings_.add(
        "rows that may be no part of their table", faults_.file(), row,
        fmt::format("{} is taken for a {}, but looks like a note or an assumption below the table; if it is "
                    "one, move it to another sheet or file",
                    in_quotes(name), name_of(named_[0])));
  }
  for (std::size_t column = 0; column < largest_percent_.size(); ++column) {
    const double largest = std::exchange(largest_percent_[column], 0);
    if (largest > 0 && largest <= 1 && units_[column].per_hours == 0)
      warnings_.add(
          "percentages that may be fractions", faults_.file(), header_line_,
          fmt::format("{} is divided by 100, but none of its numbers is above 1; if they are fractions "
                      "already, take the % out of the heading",
                      in_quotes(header_.headings[column])));
  }
}

void Table::ignore(int field, std::string_view reason) {
  warnings_.add(
      "ignored columns", faults_.file(), header_line_,
      fmt::format("the column {} is ignored, as {}", in_quotes(header_.headings[column_of(field)]), reason));
  header_.column_of[field] = -1;
  std::erase(named_, field);
  if (grouped_by_ == field) grouped_by_ = -1;
}

void Table::look_at_names() {
  constexpr std::size_t shortest_timestamp = std::string_view("1/1/19 1:00").size();
  for (const int field : named_) {
    const std::string_view name = cell(column_of(field)).text;
    // A fuel only labels the report, and earlier releases read tables with anything in that column.
    if ((name.starts_with('#') || name.ends_with(')')) && is_formula_error(name) &&
        form_.columns[field].name != "fuel")
      fault(field, cause_of_error(name, "name"));
    if (name.size() >= shortest_timestamp && name[0] <= '9' &&
        is_listed(form_.columns[field].name, "period commodity") && may_come_twice(name))
      look_for_second_time(column_of(field));
  }
}

void Table::look_for_second_time(int column) {
  std::string names;
  for (const int field : named_) {
    if (!is_listed(form_.columns[field].name, "curve profile")) names.append(text(field)).append("\n");
  }
  if (++times_seen_[names] != 2) return;
  spelled_[column] = std::string(cell(column).text).append(second_time_mark);
  second_time_column_ = column;
  if (!warnings_.has("hours that come twice"))
    warnings_.add("hours that come twice", faults_.file(), line(),
                  fmt::format("{} comes twice, as when daylight saving ends; the second is called {}",
                              in_quotes(cell(column).text), in_quotes(spelled_[column])));
}

// A cell that is filled but has no heading, or −1.
int Table::stray_column() const {
  int stray = -1;
  for (int column = static_cast<int>(row_.cells.size()) - 1; column >= std::ssize(header_.headings); --column)
    stray = cell(column).empty() ? stray : column;
  for (const int column : header_.nameless) stray = cell(column).empty() ? stray : column;
  return stray;
}

std::string_view Table::spell(int column) { return spelled_[column] = fmt::to_string(cell(column).number); }

bool Table::has_name_alone() const {
  for (int field = 1; field < std::ssize(form_.columns); ++field) {
    if (is_filled(field)) return false;
  }
  return is_filled(0);
}

void Table::prepare_for_sums(ExtraColumns extras) {
  number_of_.assign(header_.headings.size(), -1);
  if (summed_over_ >= 0 && !has(summed_over_)) summed_over_ = std::exchange(grouped_by_, -1);
  if (summed_over_ < 0 || !has(summed_over_)) return;
  std::vector<Column::Kind> columns;
  for (int field = 0; field < std::ssize(form_.columns); ++field) {
    if (!has(field) || form_.columns[field].kind == Column::Kind::name) continue;
    number_of_[column_of(field)] = static_cast<int>(columns.size());
    columns.push_back(form_.columns[field].kind);
  }
  for (std::size_t column = 0; column < number_of_.size() && extras.found != nullptr; ++column) {
    if (header_.extra_of[column] < 0) continue;
    number_of_[column] = static_cast<int>(columns.size());
    columns.push_back(Column::Kind::amount);
  }
  numbers_.assign(columns.size(), std::nan(""));
  sum_rows_.emplace(std::move(columns));
}

void Table::look_for_sum() {
  if (!sum_rows_) return;
  sum_rows_->add({line(), text(summed_over_), grouped_by_ < 0 ? "" : text(grouped_by_), numbers_},
                 [this](const SumRows::Finding& finding) { report(finding); });
  std::fill(numbers_.begin(), numbers_.end(), std::nan(""));
}

void Table::report(const SumRows::Finding& finding) {
  const std::string_view what = name_of(summed_over_);
  const int column = column_of(summed_over_);
  if (finding.verdict == SumRows::Verdict::sum) {
    faults_.add(
        finding.line, column, header_.headings[column],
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
  if (is_filled(field)) return true;
  fault(field, fmt::format("{} is needed here, but is empty", name_of(field)));
  return false;
}

void Table::require_extras() {
  for (int column = 0; column < std::ssize(header_.extra_of); ++column) {
    if (header_.extra_of[column] >= 0 && cell(column).empty()) fault_in(column, "a number is needed here");
  }
}

bool Table::has_required_cells() {
  bool has_all = true;
  for (const int field : required_) has_all = require(field) && has_all;
  return has_all;
}

double Table::number_in(int column, Rule rule, double fallback) {
  auto [text, value] = cell(column);
  if (std::isnan(value) && text.empty()) return fallback;
  if (std::isnan(value) && (decimal_mark_ != '.' || !parse_plain_number(text, value))) {
    const std::optional<double> found = localized_number(column, text);
    if (!found) return fallback;
    value = *found;
  }
  if (units_[column].is_percent && text.find('%') == std::string_view::npos) {
    largest_percent_[column] = std::max(largest_percent_[column], std::abs(value));
    value /= 100;
  }
  value *= factors_[column];
  if (number_of_[column] >= 0) numbers_[number_of_[column]] = value;
  const std::string_view broken = broken_rule(rule, value);
  if (broken.empty()) return value;
  fault_in(column, fmt::format("is {}, but {}", shorten(text_in(column), 40), broken));
  return fallback;
}

std::string_view Table::word_in(int column) const {
  const Cell here = cell(column);
  if (double value = 0; here.is_number() || here.text.empty() || parse_plain_number(here.text, value))
    return {};
  const Figure figure(here.text);
  return figure.value('.') || figure.value(',') ? std::string_view() : here.text;
}

std::optional<double> Table::localized_number(int column, std::string_view text) {
  const Figure figure(text);
  const std::optional<double> with_point = figure.value('.');
  const std::optional<double> with_comma = figure.value(',');
  if (with_point || with_comma) note_marks(figure, column);
  if (with_point && with_comma && *with_point != *with_comma) {
    if (decimal_mark_ != 0) return decimal_mark_ == '.' ? with_point : with_comma;
    fault_in(column,
             fmt::format("{} is ambiguous: it could be {} or {}, and the table's other numbers do not tell; "
                         "leave out the thousands separator, or add a decimal digit",
                         in_quotes(text), *with_point, *with_comma));
    return {};
  }
  if (with_point || with_comma) return with_point ? with_point : with_comma;
  fault_in(column, cause_of_error(text, "number"));
  return {};
}

void Table::note_marks(const Figure& figure, int column) {
  if (!figure.currency.empty()) currencies_.try_emplace(figure.currency, line(), column);
  const auto field = std::find(header_.column_of.begin(), header_.column_of.end(), column);
  if (field == header_.column_of.end()) return;
  const Column& declared = form_.columns[field - header_.column_of.begin()];
  using enum Column::Measure;
  const bool is_amount =
      declared.measure == quantity || declared.measure == stock || declared.measure == change;
  const bool takes_percent =
      declared.measure == none || declared.measure == share || units_[column].is_percent;
  if ((figure.is_percent && !takes_percent) || (!figure.currency.empty() && is_amount))
    warnings_.add("numbers of an unlikely kind", faults_.file(), line(),
                  fmt::format("{} is read as a plain number, but {} is {}", in_quotes(cell(column).text),
                              declared.name, declared.meaning));
}

void Table::fault_in(int column, std::string_view cause) {
  faults_.add(line(), column,
              column >= 0 && column < std::ssize(header_.headings) ? header_.headings[column] : "", cause);
}

}  // namespace semistar::detail
