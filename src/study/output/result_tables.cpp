#include "study/output/result_tables.hpp"

#include <fmt/format.h>

namespace semistar::detail {
namespace {

double cell_in(const ResultTable::Column& column, const Outcome& outcome, Index item) {
  return column.value != nullptr ? column.value(outcome, item) : column.field->in(outcome.point)[item];
}

}  // namespace

ResultTables::ResultTables(const Model& model, bool has_comparison, RowSink& sink, int threads)
    : has_comparison_(has_comparison),
      sink_(sink),
      context_(threads),
      tables_(result_tables(model)),
      sums_(tables_.size()) {
  for (const ResultTable& table : tables_) {
    if (&table != tables_.data() && (&table - 1)->name == table.name) continue;
    std::vector<std::string_view> headings;
    if (table.has_times && !model.calendar.scenarios.empty()) headings.emplace_back("scenario");
    if (table.has_times && !model.periods.empty()) headings.emplace_back("period");
    for (const ResultTable::Key& key : table.keys) headings.push_back(key.heading);
    for (const ResultTable::Column& column : table.columns) {
      headings.push_back(column.heading);
      if (is_compared_after(column)) headings.emplace_back("competitive_price,competitive_total");
    }
    sink.begin(fmt::format("{}.csv", table.name), fmt::format("{}", fmt::join(headings, ",")));
  }
}

void ResultTables::add(const Outcome& outcome, const Outcome* competitive) {
  for (std::size_t k = 0; k < tables_.size(); ++k) {
    const ResultTable& table = tables_[k];
    if (table.scope != SideRule::Scope::period) {
      const Period& period = outcome.period;
      const bool is_once = table.scope == SideRule::Scope::once;
      const Matrix cells = Matrix::NullaryExpr(
          table.count(outcome.period), std::ssize(table.columns),
          [&](Index item, Index column) { return cell_in(table.columns[column], outcome, item); });
      sums_[k] = period.number == (is_once ? 0 : period.first_of_scenario) ? cells : Matrix(sums_[k] + cells);
      if (period.number + 1 < (is_once ? outcome.model.period_count() : period.end_of_scenario)) continue;
    }
    write(table, outcome, competitive, sums_[k]);
  }
}

void ResultTables::write(const ResultTable& table, const Outcome& outcome, const Outcome* competitive,
                         const Matrix& sums) {
  const Period& period = outcome.period;
  const Calendar& calendar = outcome.model.calendar;
  const bool is_sum = table.scope != SideRule::Scope::period;
  std::vector<std::string_view> times;
  if (table.has_times && !calendar.scenarios.empty()) {
    times = {calendar.scenarios[calendar.scenario_of[period.number]].name, calendar.labels[period.number]};
  } else if (table.has_times && !outcome.model.periods.empty()) {
    times = {outcome.model.periods[period.number]};
  }
  if (is_sum && !times.empty()) times.back() = {};
  if (table.scope == SideRule::Scope::once && !times.empty()) times.front() = {};
  const auto add_row = [&](Index row, auto& text) {
    const Index item = table.item_in ? table.item_in(row) : row;
    if (table.has_row && !table.has_row(period, item)) return;
    for (const std::string_view time : times) text.add(time);
    for (const ResultTable::Key& key : table.keys)
      text.add(std::string_view(key.names[key.number(period, item)]));
    for (const ResultTable::Column& column : table.columns) {
      text.add(is_sum && column.field == nullptr ? sums(item, &column - table.columns.data())
                                                 : cell_in(column, outcome, item));
      if (!is_compared_after(column)) continue;
      for (const Field* field : {&fields::prices, &fields::totals})
        text.add(competitive != nullptr ? field->in(competitive->point)[item]
                                        : std::numeric_limits<double>::quiet_NaN());
    }
    text.row();
  };
  add_rows(sink_, fmt::format("{}.csv", table.name), table.count(period), context_, add_row);
}

}  // namespace semistar::detail
