#include "market_tables/production_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "market_tables/forms.hpp"
#include "market_tables/reader.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/table.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// The number of a name, which may have the apostrophe that keeps it text in a spreadsheet.
int look_up(Table& table, int field, NameIndex& index) {
  if (!table.require(field)) return -1;
  const std::string_view name = table.text(field);
  int number = name[0] == '\'' && needs_apostrophe(name.substr(1)) ? index.find(name.substr(1)) : -1;
  if (number < 0) number = index.find_near(name);
  if (number < 0)
    table.fault(field,
                fmt::format("{} is not in the market{}", in_quotes(name), suggestion(name, index.names())));
  return number;
}

}  // namespace

ProductionTable::ProductionTable(const std::filesystem::path& path, const Market::Names& names,
                                 const std::vector<std::string>& periods)
    : periods_(periods) {
  constexpr int firm = production_form.field("firm");
  constexpr int commodity = production_form.field("commodity");
  constexpr int quantity = production_form.field("quantity");
  constexpr int period = production_form.field("period");
  const TableSource source = required_table_at(path, "production");
  Table table(file_ = source.file, source.open(), production_form);
  NameIndex firm_index(names.firms);
  NameIndex commodity_index(names.commodities);
  NameIndex period_index(periods);
  while (table.next()) {
    table.require(quantity);
    const bool has_period = table.has(period) && (!periods.empty() || !table.text(period).empty());
    rows_.push_back({has_period ? look_up(table, period, period_index) : 0, look_up(table, firm, firm_index),
                     look_up(table, commodity, commodity_index), table.line(), table.number(quantity)});
  }
  table.faults().raise();
  if (rows_.empty())
    throw InputError(
        fmt::format("{}, line {}: the table has no rows below its header", file_, table.line() + 1));
  const auto before = [](const Row& a, const Row& b) {
    return std::tie(a.period, a.firm, a.commodity) < std::tie(b.period, b.firm, b.commodity);
  };
  if (!std::is_sorted(rows_.begin(), rows_.end(), before))
    std::stable_sort(rows_.begin(), rows_.end(), before);
  for (std::size_t k = 1; k < rows_.size(); ++k) {
    if (!before(rows_[k - 1], rows_[k]))
      table.faults().add(rows_[k].line, table.column_of(firm), {},
                         fmt::format("this repeats line {}", rows_[k - 1].line));
  }
  table.faults().raise();
}

Vector ProductionTable::quantities(const Market& market, int period, const Vector& fallback) const {
  const Market::Names& names = *market.names;
  auto row =
      std::partition_point(rows_.begin(), rows_.end(), [&](const Row& r) { return r.period < period; });
  const auto end = std::partition_point(row, rows_.end(), [&](const Row& r) { return r.period == period; });
  Faults faults(file_);
  const auto skip_rows_before = [&](int firm, int commodity) {
    for (; row != end && std::tie(row->firm, row->commodity) < std::tie(firm, commodity); ++row) {
      if (row->quantity == 0) continue;
      faults.add(row->line, -1, {},
                 fmt::format("firm {} cannot make {}", in_quotes(names.firms[row->firm]),
                             in_quotes(names.commodities[row->commodity])));
    }
  };
  Vector x(std::ssize(market.supply));
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    skip_rows_before(s.firm, s.commodity);
    if (row != end && row->firm == s.firm && row->commodity == s.commodity) {
      x[i] = (row++)->quantity;
    } else if (fallback.size() > 0) {
      x[i] = fallback[i];
    } else {
      throw InputError(fmt::format(
          "{}: there is no row for firm {} and commodity {}{}; add one, with quantity 0 if need be", file_,
          in_quotes(names.firms[s.firm]), in_quotes(names.commodities[s.commodity]),
          periods_.empty() ? "" : " in period " + in_quotes(periods_[period])));
    }
  }
  skip_rows_before(std::numeric_limits<int>::max(), 0);
  faults.raise();
  return x;
}

}  // namespace semistar::detail
