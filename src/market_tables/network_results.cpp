#include "market_tables/network_results.hpp"

#include <fmt/format.h>

#include "market_tables/reading/reading.hpp"
#include "market_tables/sources.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Sources = std::map<std::string, TableSource>;
using Key = std::initializer_list<std::string_view>;

/// A result table's numbers, by period and names. Columns that are not asked for may hold anything.
class KeyedTable {
 public:
  KeyedTable(const Sources& sources, const std::string& name, Key names, Key numbers,
             const NameIndex& periods)
      : periods_(periods), width_(numbers.size()) {
    const auto source = sources.find(name);
    file_ = source != sources.end() ? source->second.file : name + ".csv";
    if (source == sources.end()) return;
    std::vector<Column> columns;
    for (const std::string_view heading : names) {
      columns.push_back(heading == "node" ? columns::demand[0]
                                          : Column{heading, Column::Kind::name, true, {}, {}, "a name"});
    }
    for (const std::string_view heading : numbers)
      columns.push_back({heading, Column::Kind::rate, false, Rule::finite, std::nan(""), "a result"});
    columns.push_back(columns::period);
    const TableForm form{name, columns};
    NameIndex others;
    Table table(file_, source->second.open(), form, {.found = &others});
    while (table.next()) read_row(table, static_cast<int>(names.size()));
    table.faults().raise();
    std::stable_sort(rows_.begin(), rows_.end(), [](const Row& a, const Row& b) { return a.key < b.key; });
    const auto twin = std::adjacent_find(rows_.begin(), rows_.end(),
                                         [](const Row& a, const Row& b) { return a.key == b.key; });
    if (twin != rows_.end())
      throw InputError(fmt::format("{}, line {}: this repeats line {}", file_, twin[1].line, twin->line));
  }

  /// A row without a period holds in all. Without a fallback, the number must be there.
  double at(int period, Key names, std::size_t number = 0, std::optional<double> fallback = {}) {
    const int key = keys_.find(fmt::format("{}", fmt::join(names, "\n")));
    for (const int when : {period, -1}) {
      const auto row = std::partition_point(rows_.begin(), rows_.end(),
                                            [&](const Row& r) { return r.key < std::pair(when, key); });
      if (row == rows_.end() || row->key != std::pair(when, key)) continue;
      row->is_used = true;
      const double value = values_[row->first_value + number];
      if (std::isnan(value) && !fallback)
        throw InputError(fmt::format("{}, line {}: a number is missing", file_, row->line));
      return std::isnan(value) ? *fallback : value;
    }
    if (fallback) return *fallback;
    std::vector<std::string> quoted;
    for (const std::string_view name : names) quoted.push_back(in_quotes(name));
    throw InputError(
        fmt::format("{}: there is no row for {}{}", file_, fmt::join(quoted, " and "),
                    periods_.size() == 0 ? "" : " in period " + in_quotes(periods_.names()[period])));
  }

  void require_all_used() const {
    for (const Row& row : rows_) {
      if (!row.is_used && values_[row.first_value] != 0)
        throw InputError(fmt::format("{}, line {}: the market has nothing of these names", file_, row.line));
    }
  }

 private:
  struct Row {
    std::pair<int, int> key;  // The period, and the number of the names.
    int line;
    std::size_t first_value;
    bool is_used = false;
  };

  static std::string_view without_apostrophe(std::string_view name) {
    return name.starts_with('\'') && needs_apostrophe(name.substr(1)) ? name.substr(1) : name;
  }

  void read_row(Table& table, int names) {
    if (!table.has_required_cells()) return;
    std::string key;
    for (int field = 0; field < names; ++field)
      key.append(field > 0 ? "\n" : "").append(without_apostrophe(table.text(field)));
    const int period_field = names + static_cast<int>(width_);
    const std::string_view when = without_apostrophe(table.text(period_field));
    const int period = when.empty() ? -1 : periods_.find(when);
    if (period < 0 && !when.empty())
      table.fault(period_field, fmt::format("{} is not in the market", in_quotes(when)));
    rows_.push_back({{period, keys_.add(key)}, table.line(), values_.size()});
    for (int field = names; field < period_field; ++field) values_.push_back(table.number(field));
  }

  const NameIndex& periods_;
  std::size_t width_;
  std::string file_;
  NameIndex keys_;
  std::vector<Row> rows_;
  std::vector<double> values_;
};

template <class Items, class Read>
Vector each_of(const Items& items, const Read& read) {
  Vector values(std::ssize(items));
  std::transform(items.begin(), items.end(), values.begin(), read);
  return values;
}

void require_sums_of_members(const Network::Model& model, const Period& period, const Vector& quantities,
                             KeyedTable& production) {
  constexpr double rounding = 1e-12;  // Of a sum, and of a workbook's 16 digits.
  std::map<std::pair<int, int>, double> sums;
  for (Index i = 0; i < quantities.size(); ++i)
    sums[{period.market.supply[i].firm, period.market.supply[i].commodity}] += quantities[i];
  for (const auto& [key, sum] : sums) {
    const std::string& firm = model.names->firms[key.first];
    const double stated = production.at(period.number, {firm, model.names->commodities[key.second]});
    if (std::abs(stated - sum) > rounding * quantities.lpNorm<Eigen::Infinity>())
      throw InputError(
          fmt::format("{}the production table gives firm {} an output of {} at {}, but its rows in the "
                      "members table add up to {}",
                      model.when(period.number), in_quotes(firm), stated, model.named_node(key.second), sum));
  }
}

}  // namespace

std::vector<NetworkPoint> read_points(const Network& network, const Sources& sources) {
  const Network::Model& model = Network::Model::of(network);
  const std::vector<std::string>& firms = model.names->firms;
  const std::vector<std::string>& nodes = model.names->commodities;
  const NameIndex periods(model.periods);
  KeyedTable production(sources, "production", {"firm", "node"}, {"quantity"}, periods);
  KeyedTable members(sources, "members", {"member", "node"}, {"quantity"}, periods);
  KeyedTable dispatch(sources, "dispatch", {"firm", "plant", "node"}, {"quantity"}, periods);
  KeyedTable prices(sources, "prices", {"node"}, {"price", "total", "transport_price"}, periods);
  KeyedTable flows(sources, "flows", {"line"}, {"flow"}, periods);
  KeyedTable levels(sources, "storage_levels", {"firm", "storage"}, {"charge", "discharge", "level"},
                    periods);
  KeyedTable caps(sources, "cap_prices", {"cap"}, {"price"}, periods);
  KeyedTable sales(sources, "sales", {"firm", "node"}, {"quantity"}, periods);

  std::vector<NetworkPoint> points(model.period_count());
  for (int t = 0; t < model.period_count(); ++t) {
    const Period period = model.build_period(t);
    const Market& market = period.market;
    NetworkPoint& point = points[t];
    point.quantities = each_of(market.supply, [&](const Market::Supply& s) {
      if (model.members.empty()) return production.at(t, {firms[s.firm], nodes[s.commodity]});
      return members.at(t, {model.members[market.members[&s - market.supply.data()]], nodes[s.commodity]});
    });
    if (!model.members.empty()) require_sums_of_members(model, period, point.quantities, production);
    point.dispatch = each_of(market.plants, [&](const Market::Plant& plant) {
      const Market::Supply& s = market.supply[plant.supply];
      return dispatch.at(t, {firms[s.firm], model.names->plants[plant.name], nodes[s.commodity]});
    });
    point.prices = each_of(nodes, [&](const std::string& node) {
      const bool has_none =
          model.is_bilateral && period.consumers[&node - nodes.data()].kind == Consumers::none;
      return prices.at(t, {node}, 0, has_none ? std::optional(std::nan("")) : std::nullopt);
    });
    point.totals = each_of(nodes, [&](const std::string& node) { return prices.at(t, {node}, 1); });
    point.flows = each_of(model.lines, [&](const Line& line) { return flows.at(t, {line.name}); });
    point.cap_prices = each_of(model.caps, [&](const Cap& cap) { return caps.at(t, {cap.name}); });
    std::size_t column = 0;
    for (Vector* by_store : {&point.charge, &point.discharge, &point.level}) {
      *by_store = each_of(model.stores, [&](const Store& store) {
        return levels.at(t, {firms[store.firm], store.name}, column);
      });
      ++column;
    }
    if (!model.is_bilateral) continue;
    point.transport_prices = each_of(nodes, [&](const std::string& node) { return prices.at(t, {node}, 2); });
    point.sales.resize(model.firm_count(), model.node_count());
    for (int n = 0; n < model.node_count(); ++n)
      point.sales.col(n) = each_of(firms, [&](const std::string& firm) {
        return sales.at(t, {firm, nodes[n]}, 0, 0);
      });
  }
  for (const KeyedTable* table : {&production, &members, &dispatch, &prices, &flows, &levels, &caps, &sales})
    table->require_all_used();
  return points;
}

std::vector<NetworkPoint> read_points(const Network& network, const std::filesystem::path& folder) {
  Sources sources;
  std::error_code ignored;
  const bool is_workbook = names_workbook(folder);
  if (!is_workbook && !is_directory(folder, ignored))
    throw InputError(fmt::format("{}: this is no folder, but a network is judged by all of its result tables",
                                 folder.string()));
  for (const char* name :
       {"production", "members", "dispatch", "prices", "flows", "storage_levels", "cap_prices", "sales"}) {
    const std::filesystem::path path = is_workbook ? folder : folder / fmt::format("{}.csv", name);
    if (!is_workbook && !exists(path, ignored)) continue;
    if (std::optional<TableSource> source = table_at(path, name)) sources[name] = std::move(*source);
  }
  return read_points(network, sources);
}

}  // namespace semistar::detail
