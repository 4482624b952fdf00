#include "market_tables/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "market_tables/folder.hpp"
#include "market_tables/rows.hpp"
#include "platform/files.hpp"
#include "platform/memory.hpp"
#include "tables/cells/csv_cells.hpp"
#include "tables/table.hpp"
#include "tables/text.hpp"

namespace semistar {
namespace detail {
namespace {

using Rows = MarketTables::Rows;

bool has_time_of_day(std::string_view name) {
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  const std::size_t colon = name.find(':', 1);
  return colon != std::string_view::npos && colon + 1 < name.size() && is_digit(name[colon - 1]) &&
         is_digit(name[colon + 1]);
}

/// Reads the four tables into rows, and checks all that does not depend on the period.
class MarketReader {
 public:
  explicit MarketReader(const std::map<std::string, TableSource>& sources) : sources_(sources) {
    for (const auto& [table, source] : sources) rows_->files[table] = source.file;
  }

  std::shared_ptr<const Rows> read(int threads, std::vector<std::string> warnings) && {
    read_demand();
    // The two long tables are read at the same time, so the firms of limits are looked up afterwards.
    const bool has_limits = rows_->files.contains("limits");
    NameIndex periods = periods_;
    Context(threads).parallel_for(has_limits ? 2 : 1, [&](Index task, int /*thread*/) {
      task == 0 ? read_supply() : read_limits(periods);
    });
    if (rows_->files.contains("plants")) read_plants();
    if (has_limits) finish_limits();
    refuse_footnotes();
    rows_->periods = std::move(periods_).release();
    rows_->names = std::make_shared<Market::Names>(
        Market::Names{std::move(firms_).release(), std::move(commodities_).release(),
                      std::move(plants_).release(), std::move(limits_).release()});
    find_doubts(*rows_, warnings_);
    rows_->warnings = std::move(warnings);
    for (std::string& line : warnings_.lines()) rows_->warnings.push_back(std::move(line));
    return rows_;
  }

 private:
  [[nodiscard]] Table open(const TableForm& form, const NameIndex* commodities = nullptr) const {
    const TableSource& source = sources_.at(std::string(form.name));
    return {source.file, source.open(), form, commodities};
  }

  static std::string unknown_name(std::string_view name, const NameIndex& index, std::string_view home) {
    return fmt::format("{} is not in the {} table{}", in_quotes(name), home, suggestion(name, index.names()));
  }

  /// The number of a name that `home` introduced; −1 for an empty cell. Clears `sound` if it is unknown.
  static int known(Table& table, int field, NameIndex& index, std::string_view home, bool& sound) {
    const std::string_view name = table.text(field);
    if (name.empty()) return -1;
    const int number = index.find_near(name);
    if (number < 0) {
      table.fault(field, unknown_name(name, index, home));
      sound = false;
    }
    return number;
  }

  /// Sorts the rows, and reports those that repeat another.
  template <class Row, class Describe>
  void finish(Table& table, int field, std::vector<Row>& rows, const Describe& describe) {
    const auto before = [](const Row& a, const Row& b) {
      return std::tuple(a.period, a.key()) < std::tuple(b.period, b.key());
    };
    if (!std::is_sorted(rows.begin(), rows.end(), before)) std::stable_sort(rows.begin(), rows.end(), before);
    for (std::size_t k = 1; k < rows.size(); ++k) {
      if (before(rows[k - 1], rows[k])) continue;
      table.faults().add(rows[k].line, table.column_of(field), {},
                         fmt::format("{} is repeated: line {} has it already{}", describe(rows[k]),
                                     rows[k - 1].line, advice_on_repeat(rows[k])));
    }
    table.faults().raise();
    warnings_.append(table.warnings());
  }

  template <class Row>
  [[nodiscard]] std::string_view advice_on_repeat(const Row& row) const {
    if constexpr (std::is_same_v<Row, Rows::Demand>) {
      if (has_time_of_day(row.period >= 0 ? periods_.names()[row.period]
                                          : commodities_.names()[row.commodity]))
        return "; if this hour comes twice as daylight saving ends, add the UTC offset to each, such as "
               "+02:00 and +01:00";
    }
    return {};
  }

  static void require_rows(Table& table, bool any) {
    table.faults().raise();
    if (!any)
      throw InputError(fmt::format("{}, line {}: the table has no rows below its header",
                                   table.faults().file(), table.line() + 1));
  }

  static void require_order(Table& table, int max_field, double min, double max) {
    if (min > max) table.fault(max_field, fmt::format("max is {}, which is below the min of {}", max, min));
  }

  [[nodiscard]] std::string firm_and(int firm, int commodity) const {
    return fmt::format("firm {}{}", in_quotes(firms_.names()[firm]),
                       commodity < 0 ? "" : " with commodity " + in_quotes(commodities_.names()[commodity]));
  }

  void read_demand() {
    constexpr int commodity = demand_form.field("commodity");
    constexpr int scale = demand_form.field("scale");
    constexpr int elasticity = demand_form.field("elasticity");
    constexpr int intercept = demand_form.field("intercept");
    constexpr int slope = demand_form.field("slope");
    constexpr int period = demand_form.field("period");
    Table table = open(demand_form);
    const bool has_half_a_curve =
        table.has(scale) != table.has(elasticity) || table.has(intercept) != table.has(slope);
    if (has_half_a_curve || !(table.has(scale) || table.has(intercept))) {
      table.faults().add(
          table.line(), -1, {},
          "a column is missing: a demand curve needs scale and elasticity, or intercept and slope");
      table.faults().raise();
    }
    while (table.next()) {
      const bool isoelastic = table.is_filled(scale) || table.is_filled(elasticity);
      const bool linear = table.is_filled(intercept) || table.is_filled(slope);
      if (isoelastic == linear) {
        table.fault(table.has(intercept) ? intercept : scale,
                    "a row needs either scale and elasticity, or intercept and slope");
      } else {
        table.require(linear ? intercept : scale);
        table.require(linear ? slope : elasticity);
      }
      const Market::Demand curve{table.number(scale), table.number(elasticity), table.number(intercept),
                                 table.number(slope)};
      if (!table.has_required_cells()) continue;
      const int when = table.text(period).empty() ? -1 : periods_.add(table.text(period));
      rows_->demand.push_back({when, table.line(), commodities_.add(table.text(commodity)), curve});
      if (commodities_.size() > most_commodities) {
        table.fault(commodity, "there are more than the limit of 20,000 commodities");
        table.faults().raise();
      }
    }
    finish(table, commodity, rows_->demand, [this](const Rows::Demand& row) {
      const std::string name = "commodity " + in_quotes(commodities_.names()[row.commodity]);
      return row.period < 0 ? name
                            : fmt::format("for {}, period {}", name, in_quotes(periods_.names()[row.period]));
    });
    require_rows(table, !rows_->demand.empty());
    require_demand_in_each_period(table, commodity);
  }

  void require_demand_in_each_period(Table& table, int commodity_field) const {
    std::vector<int> periods_covered(commodities_.size());
    for (const Rows::Demand& row : rows_->demand)
      periods_covered[row.commodity] += row.period < 0 ? periods_.size() : 1;
    for (const Rows::Demand& row : rows_->demand) {
      if (periods_covered[row.commodity] >= periods_.size()) continue;
      periods_covered[row.commodity] = periods_.size();
      int missing = 0;
      for (const Rows::Demand& other : rows_->demand)
        missing += other.commodity == row.commodity && other.period == missing ? 1 : 0;
      table.faults().add(
          row.line, table.column_of(commodity_field), {},
          fmt::format("commodity {} has no demand in period {}; add a row for it, or one without a period",
                      in_quotes(commodities_.names()[row.commodity]), in_quotes(periods_.names()[missing])));
    }
    table.faults().raise();
  }

  void read_supply() {
    constexpr int firm = supply_form.field("firm");
    constexpr int commodity = supply_form.field("commodity");
    constexpr int cost_scale = supply_form.field("cost_scale");
    constexpr int cost_elasticity = supply_form.field("cost_elasticity");
    constexpr int max = supply_form.field("max");
    constexpr int period = supply_form.field("period");
    Table table = open(supply_form);
    reserve_large(rows_->supply, table.extent().likely_rows);
    while (table.next()) {
      bool sound = table.has_required_cells();
      Rows::Supply row{known(table, period, periods_, "demand", sound), table.line(), {}, {}};
      Market::Supply& s = row.supply;
      s.commodity = known(table, commodity, commodities_, "demand", sound);
      for (const auto& [field, member] : supply_numbers) {
        row.is_stated[field] = table.is_filled(field);
        s.*member = table.number(field);
      }
      require_order(table, max, s.min, s.max);
      if (table.is_filled(cost_scale) != table.is_filled(cost_elasticity)) {
        table.fault(table.is_filled(cost_scale) ? cost_scale : cost_elasticity,
                    "cost_scale and cost_elasticity go together, but one is missing");
      }
      if (!sound) continue;
      s.firm = firms_.add(table.text(firm));
      rows_->supply.push_back(row);
      if (!table.has_name_alone()) {
        for (LoneName& earlier : std::span(lone_names_).last(std::exchange(lone_at_end_, 0)))
          earlier.is_footer = false;
      } else if (is_sentence(table.text(firm)) || table.is_set_apart()) {
        lone_names_.push_back({row.line, table.column_of(firm), s.firm, table.is_set_apart()});
        ++lone_at_end_;
      }
    }
    finish(table, firm, rows_->supply,
           [this](const Rows::Supply& row) { return firm_and(row.supply.firm, row.supply.commodity); });
    require_rows(table, !rows_->supply.empty());
  }

  /// A name alone in its row would be a firm with free, unlimited output. Where there are plants it makes
  /// nothing instead, and a limit shows that it is a firm.
  void refuse_footnotes() const {
    if (!rows_->plants.empty()) return;
    const auto states_something = [](const Rows::Supply& row) { return row.is_stated.any(); };
    const bool has_numbers = std::any_of(rows_->supply.begin(), rows_->supply.end(), states_something);
    Faults faults(rows_->files.at("supply"));
    for (const auto& [line, column, firm, is_footer] : lone_names_) {
      const std::string& name = firms_.names()[firm];
      const bool is_remark = has_numbers ? is_footer || is_sentence(name) : is_footer && is_sentence(name);
      if (!is_remark || limit_firms_.find(name) >= 0) continue;
      faults.add(line, column, "firm",
                 fmt::format(
                     "{} looks like a footnote, and would be taken for a firm without costs; remove the row, "
                     "or if it is a firm, give it a unit_cost",
                     in_quotes(name)));
    }
    faults.raise();
  }

  void read_plants() {
    constexpr int firm = plants_form.field("firm");
    constexpr int plant = plants_form.field("plant");
    constexpr int capacity = plants_form.field("capacity");
    constexpr int marginal_cost = plants_form.field("marginal_cost");
    constexpr int commodity = plants_form.field("commodity");
    constexpr int period = plants_form.field("period");
    Table table = open(plants_form);
    while (table.next()) {
      bool sound = table.has_required_cells();
      const Rows::Plant row{known(table, period, periods_, "demand", sound),
                            table.line(),
                            known(table, firm, firms_, "supply", sound),
                            known(table, commodity, commodities_, "demand", sound),
                            plants_.add(table.text(plant)),
                            table.number(capacity),
                            table.number(marginal_cost)};
      if (sound) rows_->plants.push_back(row);
    }
    finish(table, plant, rows_->plants, [this](const Rows::Plant& row) {
      return fmt::format("plant {} of {}", in_quotes(plants_.names()[row.name]),
                         firm_and(row.firm, row.commodity));
    });
  }

  void read_limits(NameIndex& periods) {
    constexpr int firm = limits_form.field("firm");
    constexpr int limit = limits_form.field("limit");
    constexpr int min = limits_form.field("min");
    constexpr int max = limits_form.field("max");
    constexpr int period = limits_form.field("period");
    Table& table = limits_table_.emplace(open(limits_form, &commodities_));
    const std::size_t coefficients =
        std::min(table.extent().likely_rows * commodities_.size(), table.extent().most_numbers);
    reserve_large(rows_->coefficient_commodity, coefficients);
    reserve_large(rows_->coefficient, coefficients);
    reserve_large(rows_->limits, table.extent().likely_rows);
    std::vector<std::pair<int, double>> entries;
    while (table.next()) {
      bool sound = table.has_required_cells();
      const auto first = static_cast<int>(rows_->coefficient.size());
      Rows::Limit row{known(table, period, periods, "demand", sound),
                      table.line(),
                      limit_firms_.add(table.text(firm)),
                      limits_.add(table.text(limit)),
                      table.number(min),
                      table.number(max),
                      first,
                      first,
                      table.is_filled(min),
                      table.is_filled(max)};
      require_order(table, max, row.min, row.max);
      entries.clear();
      table.for_coefficients([&](int commodity, double value) { entries.emplace_back(commodity, value); });
      if (!sound) continue;
      if (first > 2'000'000'000) {
        table.fault(limit, "there are more than the limit of 2,000 million coefficients");
        table.faults().raise();
      }
      if (!std::is_sorted(entries.begin(), entries.end())) std::sort(entries.begin(), entries.end());
      for (const auto& [commodity, value] : entries) {
        rows_->coefficient_commodity.push_back(commodity);
        rows_->coefficient.push_back(value);
      }
      row.end += static_cast<int>(entries.size());
      rows_->limits.push_back(row);
    }
  }

  void finish_limits() {
    constexpr int firm = limits_form.field("firm");
    constexpr int limit = limits_form.field("limit");
    Table& table = *limits_table_;
    std::vector<int> numbers;
    for (const std::string& name : limit_firms_.names()) numbers.push_back(firms_.find_near(name));
    for (Rows::Limit& row : rows_->limits) {
      const std::string& name = limit_firms_.names()[row.firm];
      row.firm = numbers[row.firm];
      if (row.firm < 0)
        table.faults().add(row.line, table.column_of(firm), "firm", unknown_name(name, firms_, "supply"));
    }
    std::erase_if(rows_->limits, [](const Rows::Limit& row) { return row.firm < 0; });
    finish(table, limit, rows_->limits, [this](const Rows::Limit& row) {
      return fmt::format("limit {} of {}", in_quotes(limits_.names()[row.name]), firm_and(row.firm, -1));
    });
  }

  /// A row of the supply table with nothing but a name, which is a sentence or follows an empty row.
  struct LoneName {
    int line;
    int column;
    int firm;
    bool is_footer;  ///< It follows the table's first empty row, and only lone names follow it.
  };

  const std::map<std::string, TableSource>& sources_;
  Warnings warnings_;
  std::vector<LoneName> lone_names_;
  std::size_t lone_at_end_ = 0;
  std::shared_ptr<Rows> rows_ = std::make_shared<Rows>();
  NameIndex firms_;
  NameIndex commodities_;
  NameIndex plants_;
  NameIndex limits_;
  NameIndex periods_;
  NameIndex limit_firms_;
  std::optional<Table> limits_table_;
};

}  // namespace

MarketTables read_market(const std::map<std::string, TableSource>& sources, int threads,
                         std::vector<std::string> warnings) {
  for (const auto& entry : sources) {
    if (std::none_of(market_forms.begin(), market_forms.end(),
                     [&](const TableForm* form) { return form->name == entry.first; }))
      throw InputError(
          fmt::format("{} is no table; they are demand, supply, plants and limits", in_quotes(entry.first)));
  }
  for (const TableForm* form : market_forms) {
    if (form->is_required && !sources.contains(std::string(form->name)))
      throw InputError(fmt::format("{}.csv: this table is missing", form->name));
  }
  return Rows::as_tables(MarketReader(sources).read(threads, std::move(warnings)));
}

}  // namespace detail

MarketTables MarketTables::read(const std::filesystem::path& folder, int threads) {
  detail::MarketFiles files = detail::find_tables(folder);
  std::map<std::string, detail::TableSource> sources;
  for (const auto& entry : files.tables) {
    const std::filesystem::path& path = entry.second;
    sources[entry.first] = {path.string(),
                            [&path] { return detail::csv_cells(detail::read_file(path), path.string()); }};
  }
  return detail::read_market(sources, threads, std::move(files.warnings));
}

MarketTables MarketTables::parse(const std::map<std::string, std::string>& contents) {
  std::map<std::string, detail::TableSource> sources;
  for (const auto& entry : contents) {
    const std::string file = entry.first + ".csv";
    sources[entry.first] = {file, [&entry, file] { return detail::csv_cells(entry.second, file); }};
  }
  return detail::read_market(sources, 1);
}

const std::vector<std::string>& MarketTables::warnings() const { return rows_->warnings; }

const std::vector<std::string>& MarketTables::periods() const { return rows_->periods; }

}  // namespace semistar
