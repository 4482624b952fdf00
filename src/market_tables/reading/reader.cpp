#include "market_tables/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "market_tables/edits.hpp"
#include "market_tables/matpower/case_tables.hpp"
#include "market_tables/reading/network_reader.hpp"
#include "market_tables/sources.hpp"
#include "platform/files.hpp"
#include "platform/memory.hpp"
#include "tables/cells/csv_cells.hpp"
#include "tables/table.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/archive.hpp"

namespace semistar {
namespace detail {
namespace {

using Rows = MarketTables::Rows;

/// Reads the tables into rows, and checks all that does not depend on the period. It has the firms' own
/// tables.
class MarketReader {
 public:
  MarketReader(const std::map<std::string, TableSource>& sources, const ColumnRules& columns)
      : reading_(sources) {
    for (const std::string& rule : columns.texts) reading_.add_rule(rule, columns.may_be_unused);
  }

  std::shared_ptr<const Rows> read(int threads, std::vector<std::string> warnings) && {
    Context context(threads);
    read_settings(reading_);
    reading_.has(products_form) ? read_products(reading_) : read_quantity_setters(context);
    reading_.finish_reading();
    if (!reading_.has(products_form)) {
      finish_network(reading_);
      calibrate(reading_);
    }
    rows_->periods = std::move(periods_).release();
    rows_->names = std::make_shared<Market::Names>(
        Market::Names{std::move(firms_).release(), std::move(commodities_).release(),
                      std::move(plants_).release(), std::move(limits_).release()});
    find_doubts(*rows_, reading_.warnings, context);
    rows_->warnings = std::move(warnings);
    for (std::string& line : reading_.warnings.lines()) rows_->warnings.push_back(std::move(line));
    spread_over_scenarios(*rows_, reading_.steps);
    find_anchors(*rows_);
    confirm_calibration(*rows_);
    apply_settings();
    return rows_;
  }

 private:
  void apply_settings() {
    if (!reading_.has(settings_form)) return;
    const std::string where = rows_->files.at("settings") + ", setting ";
    if (reading_.conduct) set_conduct(*rows_, *reading_.conduct);
    const Deal& deal = reading_.deal;
    if (!deal.mergers.empty() || !deal.divestitures.empty()) {
      rows_->undealt = std::make_shared<const Rows>(*rows_);
      rows_->deal = deal;
    }
    make_deal(*rows_, deal, where);
    if (const auto leader = rows_->fixtures.settings.find("leader"); leader != rows_->fixtures.settings.end())
      set_leader(*rows_, leader->second, where + "leader");
  }

  void read_quantity_setters(Context& context) {
    if (reading_.has(lines_form) || reading_.has(nodes_form)) rows_->fixtures.place = "node";
    for (const auto read :
         {read_profiles, read_nodes, read_caps, read_demand, read_lines, read_bids, read_converters})
      read(reading_);
    // The two long tables are read at the same time, so the firms of limits are looked up afterwards.
    const bool has_limits = reading_.has(limits_form);
    NameIndex periods = periods_;
    const bool is_side_by_side = has_limits && reading_.has(supply_form) && !reading_.is_place_unnamed;
    if (reading_.has(supply_form))
      context.parallel_for(is_side_by_side ? 2 : 1, [&](Index task, int /*thread*/) {
        task == 0 ? read_supply() : read_limits(periods);
      });
    Nameables plants = read_plants(reading_, plants_);
    read_storage(reading_);
    find_owners_of_converters(reading_);
    read_rules(reading_, std::move(plants));
    if (has_limits && !is_side_by_side) read_limits(periods);
    if (has_limits) finish_limits();
    refuse_footnotes();
  }

  template <class Row, class Describe>
  void finish(Table& table, int field, std::vector<Row>& rows, const Describe& describe) {
    reading_.finish(table, field, rows, [&](const Row& row) { return std::pair(describe(row), ""); });
  }

  static void require_order(Table& table, int max_field, double min, double max) {
    if (min > max) table.fault(max_field, fmt::format("max is {}, which is below the min of {}", max, min));
  }

  static constexpr int quantity = supply_form.field("quantity");
  static constexpr int share = supply_form.field("share");
  static constexpr int margin = supply_form.field("margin");
  static constexpr int atomistic = supply_form.field("atomistic");

  void read_observation(Table& table, Rows::Supply& row) {
    constexpr int conduct = supply_form.field("conduct");
    Market::Supply& s = row.supply;
    if (table.is_filled(quantity) || table.is_filled(share) || table.is_filled(margin)) {
      // Beside costs, these columns may be a user's own notes, as they were in earlier releases.
      const bool may_be_notes = row.states_cost() || reading_.has(plants_form);
      const auto seen = [&](int field) {
        if (!may_be_notes) return field == margin ? margin_in(table, field) : observed_in(table, field);
        return table.is_filled(field) && table.word_in(table.column_of(field)).empty()
                   ? table.number(field, Rule::any)
                   : std::nan("");
      };
      reading_.observations.push_back(
          {row.line, s.firm, s.commodity, seen(quantity), seen(share), seen(margin)});
    }
    if (choice_in(table, atomistic, {"no", "yes", "false", "true", "0", "1"}) % 2 == 0) return;
    std::vector<bool>& all = rows_->fixtures.atomistic;
    all.resize(firms_.size());
    all[s.firm] = true;
    if (table.is_filled(conduct) && s.conduct > 0)
      table.fault(conduct,
                  "many small firms take prices as given, so an atomistic row must have a conduct of 0");
    s.conduct = 0;
  }

  void read_supply() {
    constexpr int firm = supply_form.field("firm");
    constexpr int commodity = supply_form.field("commodity");
    constexpr int cost_scale = supply_form.field("cost_scale");
    constexpr int cost_elasticity = supply_form.field("cost_elasticity");
    constexpr int max = supply_form.field("max");
    constexpr int period = supply_form.field("period");
    constexpr int contracted = supply_form.field("contracted");
    Table table = reading_.open(supply_form);
    reading_.require_same_heading(table, commodity);
    reserve_large(rows_->supply, table.extent().likely_rows);
    const bool has_more =
        table.has(quantity) || table.has(share) || table.has(margin) || table.has(atomistic);
    while (table.next()) {
      bool sound = table.has_required_cells();
      Rows::Supply row{reading_.known_period(table, period, periods_, sound),
                       table.line(),
                       {},
                       table.number(contracted),
                       {}};
      row.is_stated[contracted] = table.is_filled(contracted);
      Market::Supply& s = row.supply;
      s.commodity = reading_.known_place(table, commodity, sound);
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
      if (has_more) read_observation(table, row);
      rows_->supply.push_back(row);
      if (!table.has_name_alone()) {
        for (LoneName& earlier : std::span(lone_names_).last(std::exchange(lone_at_end_, 0)))
          earlier.is_footer = false;
      } else if (is_sentence(table.text(firm)) || table.is_set_apart()) {
        lone_names_.push_back({row.line, table.column_of(firm), s.firm, table.is_set_apart()});
        ++lone_at_end_;
      }
    }
    finish(table, firm, rows_->supply, [this](const Rows::Supply& row) {
      return reading_.firm_and(row.supply.firm, row.supply.commodity);
    });
    require_rows(table, !rows_->supply.empty());
  }

  /// A name alone in its row would be a firm with free, unlimited output. Where there are plants it makes
  /// nothing instead, and a limit shows that it is a firm.
  void refuse_footnotes() const {
    if (lone_names_.empty() || !rows_->plants.empty() || !rows_->fixtures.stores.empty() ||
        !rows_->fixtures.converters.empty())
      return;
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

  void read_limits(NameIndex& periods) {
    constexpr int firm = limits_form.field("firm");
    constexpr int limit = limits_form.field("limit");
    constexpr int min = limits_form.field("min");
    constexpr int max = limits_form.field("max");
    constexpr int period = limits_form.field("period");
    Table& table = limits_table_.emplace(reading_.open_aside(limits_form, {reading_.place(), &commodities_}));
    const std::size_t coefficients =
        std::min(table.extent().likely_rows * commodities_.size(), table.extent().most_numbers);
    reserve_large(rows_->coefficient_commodity, coefficients);
    reserve_large(rows_->coefficient, coefficients);
    reserve_large(rows_->limits, table.extent().likely_rows);
    std::vector<std::pair<int, double>> entries;
    while (table.next()) {
      bool sound = table.has_required_cells();
      const auto first = static_cast<int>(rows_->coefficient.size());
      Rows::Limit row{reading_.known_period(table, period, periods, sound),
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
    reading_.units.open_limits(table, limits_form.field("min"), limits_form.field("max"));
    std::vector<int> numbers;
    for (const std::string& name : limit_firms_.names()) numbers.push_back(firms_.find_near(name));
    for (Rows::Limit& row : rows_->limits) {
      const std::string& name = limit_firms_.names()[row.firm];
      row.firm = numbers[row.firm];
      if (row.firm < 0)
        table.faults().add(row.line, table.column_of(firm), "firm",
                           unknown_name(name, firms_, reading_.has(supply_form) ? "supply" : "plants"));
    }
    std::erase_if(rows_->limits, [](const Rows::Limit& row) { return row.firm < 0; });
    finish(table, limit, rows_->limits, [this](const Rows::Limit& row) {
      return fmt::format("limit {} of {}", in_quotes(limits_.names()[row.name]),
                         reading_.firm_and(row.firm, -1));
    });
  }

  /// A row of the supply table with nothing but a name, which is a sentence or follows an empty row.
  struct LoneName {
    int line;
    int column;
    int firm;
    bool is_footer;  ///< It follows the table's first empty row, and only lone names follow it.
  };

  Reading reading_;
  std::shared_ptr<Rows> rows_ = reading_.rows;
  NameIndex& firms_ = reading_.firms;
  NameIndex& commodities_ = reading_.places;
  NameIndex& periods_ = reading_.periods;
  std::vector<LoneName> lone_names_;
  std::size_t lone_at_end_ = 0;
  NameIndex plants_;
  NameIndex limits_;
  NameIndex limit_firms_;
  std::optional<Table> limits_table_;
};

}  // namespace

MarketTables read_market(const std::map<std::string, TableSource>& sources, int threads,
                         std::vector<std::string> warnings, const ColumnRules& columns) {
  for (const auto& entry : sources) {
    if (market_form_named(entry.first) == nullptr)
      throw InputError(
          fmt::format("{} is no table; they are demand, supply, plants, limits, lines, nodes, storage, caps, "
                      "converters, bids, rules, products, profiles and settings",
                      in_quotes(entry.first)));
  }
  if (sources.contains("products")) {
    for (const auto& [name, source] : sources) {
      if (name != "products" && name != "settings")
        throw InputError(
            fmt::format("{}: a market with a products table takes no other but settings", source.file));
    }
    return Rows::as_tables(MarketReader(sources, columns).read(threads, std::move(warnings)));
  }
  for (const TableForm* form : market_forms) {
    if (form->is_required && !sources.contains(std::string(form->name)))
      throw InputError(fmt::format("{}.csv: this table is missing", form->name));
  }
  if (!sources.contains("supply") && !sources.contains("plants"))
    throw InputError("supply.csv: this table is missing, and no plants name the firms");
  return Rows::as_tables(MarketReader(sources, columns).read(threads, std::move(warnings)));
}

MarketTables read_market(MarketSheets sheets, int threads, const ColumnRules& columns) {
  std::map<std::string, TableSource> sources;
  for (auto& entry : sheets.tables)
    sources[entry.first] = {sheets.labels[entry.first], [&entry, &lines = sheets.lines[entry.first]] {
                              return column_cells(std::move(entry.second), std::move(lines));
                            }};
  return read_market(sources, threads, std::move(sheets.warnings), columns);
}

MarketTables read_market(const std::filesystem::path& path, int threads, const ColumnRules& columns,
                         const CaseOptions& options) {
  if (names_case(path))
    return read_market(tables_of_case(read_file(path), path.string(), options), threads, columns);
  if (std::error_code ignored; names_zip(path.string()) && !is_directory(path, ignored))
    return read_zipped_market(path, threads, columns);
  if (names_workbook(path)) return read_market(read_sheets(read_file(path), path.string()), threads, columns);
  std::map<std::string, TableSource> sources;
  MarketFiles files = find_tables(path);
  for (const auto& entry : files.tables) {
    const std::filesystem::path& file = entry.second;
    sources[entry.first] = {file.string(), [&file] { return csv_cells(read_file(file), file.string()); }};
  }
  return read_market(sources, threads, std::move(files.warnings), columns);
}

}  // namespace detail

MarketTables MarketTables::read(const std::filesystem::path& folder, int threads) {
  return detail::read_market(folder, threads, {});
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

bool MarketTables::is_network() const { return rows_->is_network; }

const std::map<std::string, std::string>& MarketTables::settings() const { return rows_->fixtures.settings; }

}  // namespace semistar
