#include "market_tables/matpower/case_tables.hpp"

#include <fmt/core.h>

#include <numbers>
#include <set>

#include "market_tables/forms.hpp"
#include "market_tables/matpower/case_file.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr std::string_view unowned = "fringe";
constexpr double radians_in_a_degree = std::numbers::pi / 180;
constexpr double full_turn = 360;            // An angle limit of this size is none.
constexpr double slack_of_convexity = 1e-6;  // Of a slope. Published points are rounded.
constexpr double blank = std::numeric_limits<double>::quiet_NaN();

constexpr std::array owner_columns{
    columns::firm,
    Column{"generator", Column::Kind::name, false, {}, {}, "the generator's row in the case, from 1"}.also(
        "gen plant unit"),
    Column{"bus", Column::Kind::name, false, {}, {}, "the bus, for all its generators"}.also("node")};
constexpr TableForm owners_form{"owners", owner_columns};

/// A row of one of the case's matrices. Columns count from 1, as in MATPOWER's manual.
class CaseRow {
 public:
  CaseRow(const CaseFile& file, const CaseFile::Value& matrix, std::size_t row)
      : line(matrix.row_lines[row]),
        file_(file),
        numbers_(std::span(matrix.numbers).subspan(row * matrix.width, matrix.width)) {}

  [[nodiscard]] bool has(std::size_t column) const { return column <= numbers_.size(); }

  double operator()(std::size_t column, std::string_view name, Rule rule = Rule::finite) const {
    const double value = numbers_[column - 1];
    const std::string_view broken = std::isnan(value) ? "must be a number" : broken_rule(rule, value);
    if (!broken.empty()) refuse(fmt::format("{}, in column {}, is {}, but {}", name, column, value, broken));
    return value;
  }

  [[noreturn]] void refuse(std::string_view cause) const { file_.refuse(line, cause); }

  int line;

 private:
  const CaseFile& file_;
  std::span<const double> numbers_;
};

class CaseConverter {
 public:
  CaseConverter(const CaseFile& file, const CaseOptions& options) : file_(file), options_(options) {}

  MarketSheets convert() && {
    const auto version = file_.fields.find("version");
    if (version != file_.fields.end() && version->second.texts != std::vector<std::string>{"2"} &&
        version->second.numbers != std::vector{2.0})
      file_.refuse(version->second.line, "the version must be '2'");
    const CaseFile::Value& base = matrix("baseMVA", 1);
    base_power_ = CaseRow(file_, base, 0)(1, "baseMVA", Rule::above_zero);
    add_buses();
    add_generators();
    add_branches();
    for (const char* name : {"dcline", "if.map", "reserves.req", "A", "N", "softlims"}) {
      const auto found = file_.fields.find(name);
      if (found != file_.fields.end() && found->second.rows() > 0)
        made_.warnings.push_back(
            fmt::format("{}, line {}: {} is no part of the plain DC model, and is left out", file_.name,
                        found->second.line, name));
    }
    for (auto& [name, table] : made_.tables) {
      made_.labels[name] = file_.name;
      std::erase_if(table, [](const CellColumn& column) {
        return std::all_of(column.numbers.begin(), column.numbers.end(),
                           [](double x) { return std::isnan(x); }) &&
               std::all_of(column.texts.begin(), column.texts.end(),
                           [](const std::string& text) { return text.empty(); });
      });
    }
    return std::move(made_);
  }

 private:
  using Entry = std::pair<std::string_view, Cell>;

  void add(const std::string& table, int line, std::initializer_list<Entry> row) {
    std::vector<CellColumn>& all = made_.tables[table];
    all.resize(row.size());
    for (const Entry& entry : row) {
      CellColumn& column = all[&entry - row.begin()];
      column.heading = entry.first;
      column.numbers.push_back(entry.second.number);
      column.texts.emplace_back(entry.second.text);
    }
    made_.lines[table].push_back(line);
  }

  static Cell number(double value) { return {{}, value}; }
  static Cell unless(double usual, double value) { return number(value == usual ? blank : value); }

  [[nodiscard]] const CaseFile::Value& matrix(const std::string& name, std::size_t least_width,
                                              bool may_be_empty = false) const {
    const auto found = file_.fields.find(name);
    if (found == file_.fields.end())
      throw InputError(fmt::format(
          "{}: mpc.{} is missing; a case needs baseMVA, bus, gen, branch and gencost", file_.name, name));
    const CaseFile::Value& value = found->second;
    if (value.rows() == 0 && (!may_be_empty || !value.texts.empty()))
      file_.refuse(value.line, fmt::format("{} has no numbers", name));
    if (value.rows() > 0 && value.width < least_width)
      file_.refuse(value.row_lines[0],
                   fmt::format("{} has {} columns, but needs {}", name, value.width, least_width));
    return value;
  }

  /// Empty for a bus that is out of service.
  [[nodiscard]] std::string bus_in(const CaseRow& row, std::size_t column, std::string_view name) const {
    const auto found = buses_.find(row(column, name));
    if (found == buses_.end())
      row.refuse(
          fmt::format("{}, in column {}, is {}, but there is no such bus", name, column, row(column, name)));
    return found->second.is_in_service ? fmt::format("{:.0f}", found->first) : "";
  }

  void add_buses() {
    constexpr double isolated = 4;
    const CaseFile::Value& buses = matrix("bus", 5);
    for (std::size_t k = 0; k < buses.rows(); ++k) {
      const CaseRow row(file_, buses, k);
      const double id = row(1, "BUS_I", Rule::above_zero);
      if (id != std::round(id))
        row.refuse(fmt::format("the bus number is {}, but must be a whole number", id));
      const double type = row(2, "BUS_TYPE");
      if (type != 1 && type != 2 && type != 3 && type != isolated)
        row.refuse(fmt::format("BUS_TYPE, in column 2, is {}, but must be 1, 2, 3 or 4", type));
      if (const auto [earlier, is_new] = buses_.try_emplace(id, Bus{row.line, type != isolated}); !is_new)
        row.refuse(fmt::format("bus {} is repeated: line {} has it already", id, earlier->second.line));
      if (type == isolated) continue;
      const std::string node = bus_in(row, 1, "BUS_I");
      add("nodes", row.line, {{"node", {node}}});
      const auto add_demand = [&](double quantity, bool is_elastic) {
        add("demand", row.line,
            {{"node", {node}},
             {"quantity", number(quantity)},
             {"price", {is_elastic ? "competitive" : ""}},
             {"elasticity", number(is_elastic ? options_.elasticity : blank)}});
      };
      const double load = row(3, "PD");
      const bool is_elastic = options_.elasticity != 0 && load > 0;
      const double fixed = row(5, "GS") + (is_elastic ? 0 : load);  // A shunt takes GS at a voltage of 1.
      if (is_elastic) add_demand(load, true);
      if (fixed != 0 || !made_.tables.contains("demand")) add_demand(fixed, false);
    }
    if (!made_.tables.contains("nodes")) file_.refuse(buses.line, "all buses are isolated");
  }

  /// By generator.
  std::vector<std::string> read_owners(const CaseFile::Value& generators) {
    std::vector<std::string> owners(generators.rows(), std::string(unowned));
    if (!options_.owners) return owners;
    constexpr int generator = owners_form.field("generator");
    constexpr int bus = owners_form.field("bus");
    Table table(options_.owners->file, options_.owners->open(), owners_form);
    std::multimap<std::string, std::size_t> at_bus;
    for (std::size_t k = 0; k < owners.size(); ++k)
      at_bus.emplace(fmt::format("{:.0f}", generators.numbers[k * generators.width]), k);
    std::vector<bool> is_named(owners.size());
    UniqueNames named;
    while (table.next()) {
      if (!table.has_required_cells()) continue;
      const std::string firm(table.text(0));
      if (table.is_filled(generator)) {
        const double k = table.number(generator, Rule::above_zero) - 1;
        if (k != std::round(k) || k >= static_cast<double>(owners.size())) {
          table.fault(generator, fmt::format("must be a row of the case's gen, from 1 to {}", owners.size()));
        } else if (k >= 0 && named.add(table, generator, "generator")) {
          owners[static_cast<std::size_t>(k)] = firm;
          is_named[static_cast<std::size_t>(k)] = true;
        }
      } else if (!table.is_filled(bus)) {
        table.fault(0, R"(a row needs a "generator" or a "bus")");
      } else if (named.add(table, bus, "bus")) {
        auto [entry, end] = at_bus.equal_range(std::string(table.text(bus)));
        if (entry == end)
          table.fault(bus, fmt::format("the case has no generator at bus {}", in_quotes(table.text(bus))));
        for (; entry != end; ++entry)
          owners[entry->second] = is_named[entry->second] ? owners[entry->second] : firm;
      }
    }
    table.faults().raise();
    for (std::string& warning : table.warnings().lines()) made_.warnings.push_back(std::move(warning));
    return owners;
  }

  /// A stretch of output, over which the marginal cost is cost + slope·output.
  struct Stretch {
    double low;
    double high;
    double cost;
    double slope;
  };

  /// The first stretch has the least output, and each later one adds to it.
  static std::vector<Stretch> stretches_of(const CaseRow& cost, double low, double high) {
    const double model = cost(1, "MODEL");
    const double count = cost(4, "NCOST", Rule::at_least_zero);
    if (model != 1 && model != 2)
      cost.refuse(fmt::format("MODEL, in column 1, is {}, but must be 1 or 2", model));
    if (count != std::round(count) || count > 1e6 ||
        !cost.has(4 + static_cast<std::size_t>(count) * (model == 1 ? 2 : 1)) || (model == 1 && count < 2))
      cost.refuse(
          fmt::format("NCOST, in column 4, is {}, which does not fit the numbers that follow", count));
    const auto n = static_cast<std::size_t>(count);
    if (model == 2) {
      const auto coefficient = [&](std::size_t power) {
        return power < n ? cost(4 + n - power, "a cost") : 0;
      };
      for (std::size_t power = 3; power < n; ++power) {
        if (coefficient(power) != 0)
          cost.refuse(fmt::format(
              "the cost has the degree {}, but must be linear, quadratic or piecewise linear", power));
      }
      if (coefficient(2) < 0) cost.refuse("the quadratic cost is negative, and so not convex");
      return {{low, high, coefficient(1), 2 * coefficient(2)}};
    }
    std::vector<Stretch> all;
    double from = low;
    double latest = -infinity;
    for (std::size_t k = 1; k < n; ++k) {
      const double end = cost(5 + 2 * k, "an output");
      const double width = end - cost(3 + 2 * k, "an output");
      if (!(width > 0)) cost.refuse("the outputs of a piecewise linear cost must rise");
      const double slope = (cost(6 + 2 * k, "a cost") - cost(4 + 2 * k, "a cost")) / width;
      if (slope < latest - slack_of_convexity * std::abs(latest))
        cost.refuse(fmt::format("the marginal cost falls from {:.6g} to {:.6g}, so the cost is not convex",
                                latest, slope));
      latest = slope;
      const double to = k + 1 == n ? high : std::min(end, high);  // The ends go on straight.
      if (to > from || (all.empty() && k + 1 == n))
        all.push_back(all.empty() ? Stretch{from, to, slope, 0} : Stretch{0, to - from, slope, 0});
      from = std::max(from, to);
    }
    return all;
  }

  void add_generators() {
    const CaseFile::Value& generators = matrix("gen", 10);
    const CaseFile::Value& costs = matrix("gencost", 4);
    if (costs.rows() != generators.rows() && costs.rows() != 2 * generators.rows())
      file_.refuse(costs.line,
                   fmt::format("gencost has {} rows, but gen has {}", costs.rows(), generators.rows()));
    const std::vector<std::string> owners = read_owners(generators);
    const auto fuels = file_.fields.find("genfuel");
    const bool has_fuels = fuels != file_.fields.end() && fuels->second.texts.size() == generators.rows();
    std::set<std::string> firms;
    for (std::size_t k = 0; k < generators.rows(); ++k) {
      const CaseRow row(file_, generators, k);
      const std::string node = bus_in(row, 1, "GEN_BUS");
      if (node.empty() || !(row(8, "GEN_STATUS") > 0)) continue;
      const double high = row(9, "PMAX", Rule::upper_bound);
      const double low = row(10, "PMIN", Rule::lower_bound);
      if (low > high) row.refuse(fmt::format("PMIN is {}, which is above the PMAX of {}", low, high));
      if (firms.insert(owners[k]).second)
        add("supply", row.line,
            {{"firm", {owners[k]}},
             {"conduct", number(owners[k] != unowned && options_.elasticity != 0 ? 1 : 0)},
             {"atomistic", {owners[k] == unowned ? "yes" : ""}}});
      int part = 0;
      for (const Stretch& stretch : stretches_of(CaseRow(file_, costs, k), low, high)) {
        const std::string name = ++part == 1 ? fmt::to_string(k + 1) : fmt::format("{} ({})", k + 1, part);
        add("plants", row.line,
            {{"firm", {owners[k]}},
             {"plant", {name}},
             {"node", {node}},
             {"capacity", number(std::abs(stretch.high))},
             {"marginal_cost", number(stretch.cost)},
             {"cost_slope", unless(0, stretch.slope)},
             {"min", unless(0, stretch.low)},
             {"max_share", number(stretch.high < 0 ? -1 : blank)},
             {"fuel", {has_fuels ? std::string_view(fuels->second.texts[k]) : ""}}});
      }
    }
    if (firms.empty()) file_.refuse(generators.line, "no generator is in service");
  }

  /// The flows that ANGMIN and ANGMAX allow. With both 0 there is no limit.
  static Interval flows_within_angles(const CaseRow& row, double reactance, double shift) {
    const double least = row.has(13) ? row(12, "ANGMIN", Rule::lower_bound) : 0;
    const double most = row.has(13) ? row(13, "ANGMAX", Rule::upper_bound) : 0;
    if (least > most) row.refuse(fmt::format("ANGMIN is {}, which is above the ANGMAX of {}", least, most));
    if ((least == 0 && most == 0) || reactance == 0) return {-infinity, infinity};
    const auto flow = [&](double angle) { return (angle * radians_in_a_degree - shift) / reactance; };
    const auto [low, high] = std::minmax(
        {flow(least <= -full_turn ? -infinity : least), flow(most >= full_turn ? infinity : most)});
    return {low, high};
  }

  void add_branches() {
    const CaseFile::Value& branches = matrix("branch", 11, true);
    for (std::size_t k = 0; k < branches.rows(); ++k) {
      const CaseRow row(file_, branches, k);
      const std::string from = bus_in(row, 1, "F_BUS");
      const std::string to = bus_in(row, 2, "T_BUS");
      if (from.empty() || to.empty() || !(row(11, "BR_STATUS") > 0)) continue;
      if (from == to) row.refuse(fmt::format("the branch leads from bus {} to itself", from));
      const double tap = row(9, "TAP");
      const double reactance = row(4, "BR_X") * (tap == 0 ? 1 : tap) / base_power_;
      const double shift = row(10, "SHIFT") * radians_in_a_degree;
      const double stated = row(6, "RATE_A", Rule::capacity);
      const double rating = stated == 0 ? infinity : stated;
      const auto [low, high] = flows_within_angles(row, reactance, shift);
      const double ahead = std::clamp(high, 0.0, rating);
      const std::string name = fmt::to_string(k + 1);
      add("lines", row.line,
          {{"line", {name}},
           {"from", {from}},
           {"to", {to}},
           {"capacity", unless(infinity, ahead)},
           {"reverse_capacity", unless(ahead, std::clamp(-low, 0.0, rating))},
           {"reactance", number(reactance)},
           {"phase_shift", unless(0, shift)}});
      if (low > 0 || high < 0)
        add("rules", row.line,
            {{"rule", {"angles of " + name}},
             {"kind", {"line"}},
             {"name", {name}},
             {"min", number(low)},
             {"max", number(high)}});
    }
  }

  struct Bus {
    int line;
    bool is_in_service;
  };

  const CaseFile& file_;
  const CaseOptions& options_;
  double base_power_ = 0;
  std::map<double, Bus> buses_;
  MarketSheets made_;
};

}  // namespace

bool names_case(const std::filesystem::path& path) {
  std::error_code ignored;
  return normalize(path.extension().string()) == ".m" && !is_directory(path, ignored);
}

MarketSheets tables_of_case(std::string_view text, const std::string& file, const CaseOptions& options) {
  if (!std::isfinite(options.elasticity)) throw InputError("the elasticity must be a finite number");
  return CaseConverter(CaseFile(text, file), options).convert();
}

}  // namespace semistar::detail
