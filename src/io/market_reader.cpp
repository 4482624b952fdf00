#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "core/memory.hpp"
#include "io/market_rows.hpp"
#include "io/table.hpp"
#include "io/text.hpp"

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
  using Load = std::function<std::string(const std::string& table)>;

  MarketReader(std::map<std::string, std::string> files, Load load) : load_(std::move(load)) {
    rows_->files = std::move(files);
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
  Table open(const std::string& table, Schema schema) {
    return {rows_->files.at(table), load_(table), std::move(schema)};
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
    enum { commodity, scale, elasticity, intercept, slope, period };
    Table table = open("demand", {{"commodity", "scale", "elasticity", "intercept", "slope", "period"},
                                  1,
                                  nullptr,
                                  commodity,
                                  period});
    for (const int first : {scale, intercept}) {
      const bool other_curve =
          table.has(first == scale ? intercept : scale) || table.has(first == scale ? slope : elasticity);
      if (table.has(first) == table.has(first + 1) && (table.has(first) || other_curve || first == intercept))
        continue;
      table.faults().add(
          table.line(), -1, {},
          "a column is missing: a demand curve needs scale and elasticity, or intercept and slope");
      table.faults().raise();
    }
    while (table.next()) {
      const bool isoelastic = !table.text(scale).empty() || !table.text(elasticity).empty();
      const bool linear = !table.text(intercept).empty() || !table.text(slope).empty();
      if (isoelastic == linear) {
        table.fault(table.has(intercept) ? intercept : scale,
                    "a row needs either scale and elasticity, or intercept and slope");
      } else {
        table.require(linear ? intercept : scale);
        table.require(linear ? slope : elasticity);
      }
      const Market::Demand curve{
          table.number(scale, Rule::above_zero, 0), table.number(elasticity, Rule::above_zero, 0),
          table.number(intercept, Rule::finite, 0), table.number(slope, Rule::at_least_zero, 0)};
      if (!table.require(commodity)) continue;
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
    enum { firm, commodity, first_number, cost_scale, cost_elasticity, max = 8, period = 10 };
    Schema schema{{"firm", "commodity"}, 1, nullptr, firm, commodity};
    for (const SupplyNumber& number : supply_numbers) schema.columns.emplace_back(number.name);
    schema.columns.emplace_back("period");
    Table table = open("supply", std::move(schema));
    reserve_large(rows_->supply, table.line_estimate());
    while (table.next()) {
      bool sound = table.require(firm);
      Rows::Supply row{known(table, period, periods_, "demand", sound), table.line(), {}, {}};
      Market::Supply& s = row.supply;
      s.commodity = known(table, commodity, commodities_, "demand", sound);
      for (int k = 0; k < std::ssize(supply_numbers); ++k) {
        const auto& [name, field, rule] = supply_numbers[k];
        row.is_stated[k] = !table.text(first_number + k).empty();
        s.*field = table.number(first_number + k, rule, s.*field);
      }
      require_order(table, max, s.min, s.max);
      if (table.text(cost_scale).empty() != table.text(cost_elasticity).empty()) {
        table.fault(table.text(cost_scale).empty() ? cost_elasticity : cost_scale,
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
    enum { firm, plant, capacity, marginal_cost, commodity, period };
    Table table = open(
        "plants",
        {{"firm", "plant", "capacity", "marginal_cost", "commodity", "period"}, 4, nullptr, plant, firm});
    while (table.next()) {
      bool sound = true;
      for (const int field : {firm, plant, capacity, marginal_cost}) sound = table.require(field) && sound;
      const Rows::Plant row{known(table, period, periods_, "demand", sound),
                            table.line(),
                            known(table, firm, firms_, "supply", sound),
                            known(table, commodity, commodities_, "demand", sound),
                            plants_.add(table.text(plant)),
                            table.number(capacity, Rule::capacity, 0),
                            table.number(marginal_cost, Rule::finite, 0)};
      if (sound) rows_->plants.push_back(row);
    }
    finish(table, plant, rows_->plants, [this](const Rows::Plant& row) {
      return fmt::format("plant {} of {}", in_quotes(plants_.names()[row.name]),
                         firm_and(row.firm, row.commodity));
    });
  }

  void read_limits(NameIndex& periods) {
    enum { firm, limit, min, max, period };
    Table& table = limits_table_.emplace(rows_->files.at("limits"), load_("limits"),
                                         Schema{{"firm", "limit", "min", "max", "period"}, 2, &commodities_});
    const std::size_t coefficients =
        std::min(table.line_estimate() * commodities_.size(), table.remaining_bytes() / 2);
    reserve_large(rows_->coefficient_commodity, coefficients);
    reserve_large(rows_->coefficient, coefficients);
    reserve_large(rows_->limits, table.line_estimate());
    std::vector<std::pair<int, double>> entries;
    while (table.next()) {
      bool sound = table.require(firm);
      sound = table.require(limit) && sound;
      const auto first = static_cast<int>(rows_->coefficient.size());
      Rows::Limit row{known(table, period, periods, "demand", sound),
                      table.line(),
                      limit_firms_.add(table.text(firm)),
                      limits_.add(table.text(limit)),
                      table.number(min, Rule::lower_bound, -infinity),
                      table.number(max, Rule::upper_bound, infinity),
                      first,
                      first,
                      !table.text(min).empty(),
                      !table.text(max).empty()};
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
    enum { firm, limit };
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

  Load load_;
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
}  // namespace detail

MarketTables MarketTables::read(const std::filesystem::path& folder, int threads) {
  std::map<std::string, std::string> files;
  auto [tables, warnings] = detail::find_tables(folder);
  for (const auto& [table, path] : tables) files[table] = path.string();
  const auto load = [&](const std::string& table) { return detail::read_file(files.at(table)); };
  return MarketTables(detail::MarketReader(files, load).read(threads, std::move(warnings)));
}

MarketTables MarketTables::parse(const std::map<std::string, std::string>& contents) {
  std::map<std::string, std::string> files;
  for (const auto& [table, text] : contents) {
    if (table != "demand" && table != "supply" && table != "plants" && table != "limits") {
      throw InputError(fmt::format("{} is no table; they are demand, supply, plants and limits",
                                   detail::in_quotes(table)));
    }
    files[table] = table + ".csv";
  }
  for (const char* table : {"demand", "supply"}) {
    if (!contents.contains(table)) throw InputError(fmt::format("{}.csv: this table is missing", table));
  }
  return MarketTables(
      detail::MarketReader(files, [&](const std::string& table) { return contents.at(table); }).read(1, {}));
}

const std::vector<std::string>& MarketTables::warnings() const { return rows_->warnings; }

const std::vector<std::string>& MarketTables::periods() const { return rows_->periods; }

}  // namespace semistar
