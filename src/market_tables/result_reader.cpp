#include "market_tables/result_reader.hpp"

#include <fmt/format.h>

#include "market/components/component.hpp"
#include "market/totals/problem.hpp"
#include "market_tables/forms.hpp"
#include "market_tables/sources.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double rounding_of_a_sum = 1e-12;  // A workbook has 16 digits.
constexpr std::size_t most_keys = 3;

/// A name may have the apostrophe that keeps it text in a spreadsheet.
int number_of_name(std::string_view name, NameIndex& index) {
  const int number =
      name.starts_with('\'') && needs_apostrophe(name.substr(1)) ? index.find(name.substr(1)) : -1;
  return number >= 0 ? number : index.find_near(name);
}

}  // namespace

/// One table's numbers, by period and names. Its other columns may hold anything.
class ResultReader::Rows {
 public:
  using Key = std::array<int, 1 + most_keys>;  ///< The period comes first; −1 stands for all, and −2 − s for
                                               ///< all of scenario s.

  Rows(const Model& model, ResultTable its_form, const ResultSources& sources)
      : form(std::move(its_form)), model_(model) {
    std::erase_if(form.columns, [](const ResultTable::Column& column) { return column.field == nullptr; });
    const auto source = sources.find(std::string(form.name));
    file_ = source != sources.end() ? source->second.file : fmt::format("{}.csv", form.name);
    if (source != sources.end()) read(source->second);
  }

  [[nodiscard]] int first_period() const { return rows_.empty() ? 0 : std::max(0, rows_.front().key[0]); }
  [[nodiscard]] int last_period() const { return rows_.empty() ? 0 : std::max(0, rows_.back().key[0]); }

  [[nodiscard]] Key key_of(const Period& period, Index item) const {
    Key key{period.number};
    for (std::size_t k = 0; k < form.keys.size(); ++k) key[k + 1] = form.keys[k].number(period, item);
    return key;
  }

  /// The row's numbers, or null.
  const double* find(Key key) {
    for (std::size_t k = 0; k < most_keys && !first_of_name_.at(k).empty(); ++k)
      key[k + 1] = first_of_name_.at(k)[key[k + 1]];
    for (const int period : {key[0], whole_scenario(key[0]), -1}) {
      key[0] = period;
      if (next_ >= rows_.size() || rows_[next_].key != key)
        next_ =
            std::partition_point(rows_.begin(), rows_.end(), [&](const Row& row) { return row.key < key; }) -
            rows_.begin();
      if (next_ == rows_.size() || rows_[next_].key != key) continue;
      rows_[next_].is_used = true;
      return &values_[rows_[next_++].first_value];
    }
    return nullptr;
  }

  /// Calls `body(item, numbers)` for each item that has a row.
  template <class Body>
  void for_items(const Period& period, const Body& body) {
    for (Index item = 0, count = form.count(period); item < count; ++item) {
      const bool is_needed = !form.has_row || form.has_row(period, item);
      const Key key = key_of(period, item);
      if (const double* numbers = find(key)) {
        if (is_needed || form.is_read_back) body(item, numbers);
      } else if (is_needed && !form.may_omit_zeros) {
        throw InputError(fmt::format(
            "{}: there is no row for {}{}; add one, with {} 0 if need be", file_, named(key),
            model_.periods.empty() ? "" : " in period " + in_quotes(model_.periods[period.number]),
            form.columns[0].heading));
      }
    }
    require_used(period.number);
    if (period.number + 1 == period.end_of_scenario && !model_.calendar.scenarios.empty())
      require_used(whole_scenario(period.number));
    if (period.number + 1 == model_.period_count()) require_used(-1);
  }

  void require_used(int period) const {
    Faults faults(file_);
    auto row =
        std::partition_point(rows_.begin(), rows_.end(), [&](const Row& r) { return r.key[0] < period; });
    for (; row != rows_.end() && row->key[0] == period; ++row) {
      if (row->is_used || values_[row->first_value] == 0) continue;
      faults.add(row->line, -1, {},
                 form.name == "production"
                     ? fmt::format("firm {} cannot make {}", in_quotes(form.keys[0].names[row->key[1]]),
                                   in_quotes(form.keys[1].names[row->key[2]]))
                     : "the market has nothing for " + named(row->key));
    }
    faults.raise();
  }

  [[noreturn]] void refuse_latest_row(std::string_view cause) const {
    throw InputError(fmt::format("{}, line {}: {}", file_, rows_[next_ - 1].line, cause));
  }

  ResultTable form;

 private:
  struct Row {
    Key key;
    int line;
    bool is_used;
    std::size_t first_value;
  };

  [[nodiscard]] int whole_scenario(int period) const {
    return model_.calendar.scenarios.empty() ? -1 : -2 - model_.calendar.scenario_of[period];
  }

  [[nodiscard]] std::string named(const Key& key) const {
    std::vector<std::string> parts;
    parts.reserve(form.keys.size());
    for (std::size_t k = 0; k < form.keys.size(); ++k)
      parts.push_back(fmt::format("{} {}", form.keys[k].heading, in_quotes(form.keys[k].names[key[k + 1]])));
    return fmt::format("{}", fmt::join(parts, " and "));
  }

  void read(const TableSource& source) {
    std::vector<Column> columns;
    std::vector<NameIndex> names;
    std::vector<std::vector<int>> places;  // Of each name's first use in its list.
    for (const ResultTable::Key& key : form.keys) {
      columns.push_back(key.heading == model_.place ? columns::demand[0]
                        : key.heading == "firm"
                            ? columns::firm
                            : Column{key.heading, Column::Kind::name, true, {}, {}, "a name"});
      std::vector<int>& numbers = first_of_name_.at(names.size());
      NameIndex& index = names.emplace_back();
      std::vector<int>& place = places.emplace_back();
      for (int k = 0; k < std::ssize(key.names); ++k) {
        const int number = index.add(key.names[k]);
        if (number == std::ssize(place)) place.push_back(k);
        numbers.push_back(place[number]);
      }
    }
    const int keys = static_cast<int>(form.keys.size());
    for (const ResultTable::Column& column : form.columns)  // A node may have no price.
      columns.push_back({column.heading, Column::Kind::rate, column.field != &fields::prices, Rule::finite,
                         std::nan(""), "a result"});
    const int when = static_cast<int>(columns.size());
    columns.push_back(columns::period);
    const Calendar& calendar = model_.calendar;
    if (!calendar.scenarios.empty())
      columns.push_back({"scenario", Column::Kind::name, false, {}, {}, "a name"});
    const TableForm layout{form.name, columns};
    NameIndex periods(calendar.scenarios.empty() ? model_.periods : calendar.labels);
    NameIndex scenarios;
    for (const Calendar::Scenario& scenario : calendar.scenarios) scenarios.add(scenario.name);
    std::map<std::pair<int, int>, int> steps;
    for (int t = 0; t < std::ssize(calendar.labels); ++t)
      steps[{calendar.scenario_of[t], periods.find(calendar.labels[t])}] = t;
    NameIndex others;
    Table table(file_, source.open(), layout, {.found = &others});
    while (table.next()) {
      if (!table.has_required_cells()) continue;
      Row row{{-1}, table.line(), false, values_.size()};
      for (int field = keys; field < when; ++field) values_.push_back(table.number(field));
      const auto look_up = [&](int field, NameIndex& index) {
        const int number = number_of_name(table.text(field), index);
        if (number < 0 && (field >= when || values_[row.first_value] != 0))
          table.fault(field, fmt::format("{} is not in the market{}", in_quotes(table.text(field)),
                                         suggestion(table.text(field), index.names())));
        return number;
      };
      if (table.is_filled(when)) row.key[0] = look_up(when, periods);
      if (scenarios.size() > 0 &&
          (table.is_filled(when + 1) || (row.key[0] >= 0 && table.require(when + 1)))) {
        const int scenario = look_up(when + 1, scenarios);
        const auto step = steps.find({scenario, row.key[0]});
        if (row.key[0] >= 0 && scenario >= 0 && step == steps.end())
          table.fault(when, "the scenario has no such period");
        row.key[0] = step != steps.end() ? step->second : -2 - scenario;
      }
      for (int k = 0; k < keys; ++k) {
        const int number = look_up(k, names[k]);
        row.key[k + 1] = number < 0 ? -1 : places[k][number];
      }
      if (*std::min_element(row.key.begin() + 1, row.key.end()) >= 0) rows_.push_back(row);
    }
    table.faults().raise();
    if (values_.empty() && form.name == "production")
      throw InputError(
          fmt::format("{}, line {}: the table has no rows below its header", file_, table.line() + 1));
    const auto before = [](const Row& a, const Row& b) { return a.key < b.key; };
    if (!std::is_sorted(rows_.begin(), rows_.end(), before))
      std::stable_sort(rows_.begin(), rows_.end(), before);
    for (std::size_t k = 1; k < rows_.size(); ++k) {
      if (rows_[k - 1].key == rows_[k].key)
        table.faults().add(rows_[k].line, table.column_of(0), {},
                           fmt::format("this repeats line {}", rows_[k - 1].line));
    }
    table.faults().raise();
  }

  const Model& model_;
  std::string file_;
  std::array<std::vector<int>, most_keys> first_of_name_;  // Two firms' stores may share a name.
  std::vector<Row> rows_;
  std::vector<double> values_;
  std::size_t next_ = 0;  // Items mostly come in the order of the rows.
};

ResultSources result_sources(const Model& model, const std::filesystem::path& path, bool are_all_wanted) {
  std::error_code ignored;
  const bool is_workbook = names_workbook(path);
  std::filesystem::path folder = path;
  if (are_all_wanted && path.filename() == "production.csv") folder = absolute(path).parent_path();
  const bool is_folder = is_directory(folder, ignored);
  if (!are_all_wanted || (!is_workbook && !is_folder)) {
    if (!model.members.empty() || !model.is_on_totals(*model.period(0)))
      throw InputError(fmt::format(
          "{}: this is no folder, but the market is judged by all of its result tables", path.string()));
    return {{"production", required_table_at(is_folder ? path / "production.csv" : path, "production")}};
  }
  ResultSources sources;
  for (const ResultTable& table : result_tables(model)) {
    const std::filesystem::path file = is_workbook ? path : folder / fmt::format("{}.csv", table.name);
    if (!is_workbook && !exists(file, ignored)) continue;
    if (std::optional<TableSource> source = table_at(file, table.name))
      sources[std::string(table.name)] = std::move(*source);
  }
  return sources;
}

ResultReader::ResultReader(const Model& model, const ResultSources& sources)
    : model_(model), is_bare_(!sources.contains("prices") && model.is_on_totals(*model.period(0))) {
  for (ResultTable& table : result_tables(model)) {
    const bool has_quantities = table.columns[0].field == &fields::quantities;
    if (!has_quantities && (is_bare_ || !table.is_read_back)) continue;
    // Tables of one name differ only in which items they list.
    if (!tables_.empty() && tables_.back().form.name == table.name) {
      auto& has_row = tables_.back().form.has_row;
      has_row = [first = has_row, second = table.has_row](const Period& period, Index item) {
        return first(period, item) || second(period, item);
      };
    } else {
      tables_.emplace_back(model, std::move(table), sources);
    }
  }
}

ResultReader::~ResultReader() = default;

int ResultReader::period_count() const {
  return is_bare_ ? tables_[0].last_period() + 1 : model_.period_count();
}

NetworkPoint ResultReader::point(const Period& period) {
  NetworkPoint point = is_bare_ ? NetworkPoint() : blank_point(model_, period);
  point.quantities.resize(std::ssize(period.market.supply));
  for (Rows& table : tables_) {
    if (!table.form.is_read_back) continue;
    table.for_items(period, [&](Index item, const double* numbers) {
      for (const ResultTable::Column& column : table.form.columns) {
        if (std::isnan(*numbers) && !(model_.is_bilateral && period.consumers[item].kind == Consumers::none))
          table.refuse_latest_row("a number is missing");
        column.field->in(point)[item] = *numbers++;
      }
    });
  }
  if (model_.members.empty()) return point;
  const double slack = rounding_of_a_sum * point.quantities.lpNorm<Eigen::Infinity>();
  tables_[0].for_items(period, [&](Index i, const double* stated) {
    const Market::Supply& s = period.market.supply[i];
    const double sum = point.quantities.segment(i, end_of_owner(period.market, i) - i).sum();
    if (std::abs(*stated - sum) > slack)
      throw InputError(
          fmt::format("{}the production table gives firm {} an output of {} at {}, but its rows in the "
                      "members table add up to {}",
                      model_.when(period.number), in_quotes(model_.names->firms[s.firm]), *stated,
                      model_.named_node(s.commodity), sum));
  });
  return point;
}

// A merged firm's row is shared among its members, unless they have rows of their own.
Vector read_start(const Model& model, const std::filesystem::path& path) {
  std::vector<std::string> firms = model.names->firms;
  NameIndex index(firms);
  std::vector<int> member_numbers;
  member_numbers.reserve(model.members.size());
  for (const std::string& member : model.members) member_numbers.push_back(index.add(member));
  firms = std::move(index).release();
  const ResultTable production = result_tables(model)[0];
  ResultReader::Rows table(model,
                           {production.name,
                            production.count,
                            {{"firm", firms, production.keys[0].number}, production.keys[1]},
                            production.columns},
                           {{"production", required_table_at(path, "production")}});
  const PeriodPtr period = model.period(0);
  const Market& market = period->market;
  Vector start =
      model.is_on_totals(*period) ? estimate_quantities(market) : Vector::Zero(std::ssize(market.supply));
  for (Index first = 0, end = 0; first < start.size(); first = end) {
    end = end_of_owner(market, first);
    ResultReader::Rows::Key key = table.key_of(*period, first);
    key[0] = table.first_period();
    if (const double* sum = table.find(key))
      start.segment(first, end - first).setConstant(*sum / static_cast<double>(end - first));
    for (Index i = first; i < end && !member_numbers.empty(); ++i) {
      key[1] = member_numbers[market.members[i]];
      if (const double* own = table.find(key)) start[i] = *own;
    }
  }
  table.require_used(-1);
  table.require_used(table.first_period());
  return start;
}

}  // namespace semistar::detail
