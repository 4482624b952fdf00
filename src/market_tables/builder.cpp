#include <algorithm>
#include <functional>
#include <set>
#include <span>
#include <utility>

#include "core/require.hpp"
#include "market/model/firms.hpp"
#include "market_tables/rows.hpp"
#include "platform/memory.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

/// The rows that hold in a period: its own, and the general ones that they do not replace.
template <class Row>
class RowsInForce {
 public:
  RowsInForce(const std::vector<Row>& all, int period) : rows_(of_period(all, -1)) {
    const std::span<const Row> own = of_period(all, period);
    if (own.empty()) return;
    std::set_union(own.begin(), own.end(), rows_.begin(), rows_.end(), std::back_inserter(merged_),
                   [](const Row& a, const Row& b) { return a.key() < b.key(); });
    rows_ = merged_;
  }
  RowsInForce(const RowsInForce&) = delete;
  RowsInForce& operator=(const RowsInForce&) = delete;

  [[nodiscard]] std::span<const Row> all() const { return rows_; }

  /// The rows of a firm. Firms must be asked for in order.
  std::span<const Row> take(int firm) {
    const std::size_t first = next_;
    while (next_ < rows_.size() && std::get<0>(rows_[next_].key()) == firm) ++next_;
    return rows_.subspan(first, next_ - first);
  }

  void rewind() { next_ = 0; }

 private:
  static std::span<const Row> of_period(const std::vector<Row>& all, int period) {
    const auto first =
        std::partition_point(all.begin(), all.end(), [&](const Row& row) { return row.period < period; });
    return {first,
            std::partition_point(first, all.end(), [&](const Row& row) { return row.period == period; })};
  }

  std::span<const Row> rows_;
  std::vector<Row> merged_;
  std::size_t next_ = 0;
};

/// The row of a firm's supply that holds for a commodity.
const Rows::Supply& row_for(std::span<const Rows::Supply> own, int commodity) {
  const auto found = std::partition_point(
      own.begin(), own.end(), [&](const Rows::Supply& row) { return row.supply.commodity < commodity; });
  return found != own.end() && found->supply.commodity == commodity ? *found : own[0];
}

/// What the tables say of an output that has no plants.
enum class Plantless {
  costed,  ///< Its row gives a cost.
  capped,  ///< It is free, up to a bound or limit, or has a `min`.
  bare,    ///< It would be free and unlimited.
};

/// Puts together the market of one period, firm by firm.
class MarketBuilder {
 public:
  using Witness = std::function<void(const Rows::Supply&, int commodity, Plantless)>;

  /// In a market with plants, `witness` sees each output that has none.
  MarketBuilder(const Rows& rows, int period, Witness witness)
      : witness_(std::move(witness)),
        rows_(rows),
        period_(period),
        supply_(rows.supply, period),
        plants_(rows.plants, period),
        limits_(rows.limits, period),
        unknown_of_(rows.names->commodities.size(), -1) {}

  Period build() && {
    market_.names = rows_.names;
    set_time();
    add_demand();
    for (const Store& store : rows_.fixtures.stores) storers_.insert(store.firm);
    for (const Converter& converter : rows_.fixtures.converters) storers_.insert(converter.firm);
    reserve();
    for (int firm = 0; firm < firm_count(); ++firm) {
      if (firm % 4096 == 4095) heed_limits();
      const Index first = std::ssize(market_.supply);
      const std::span<const Rows::Supply> own = supply_.take(firm);
      add_supply(own);
      const std::span<const Rows::Plant> plants = plants_.take(firm);
      add_plants(plants, own, first);
      const std::span<const Rows::Limit> limits = limits_.take(firm);
      for (const Rows::Limit& row : limits) {
        if (!own.empty()) add_limit(row);
      }
      if (!rows_.plants.empty() || !rows_.vacated.empty() || storers_.contains(firm))
        shut_bare_outputs(own, limits, !plants.empty(), first);
      for (Index i = first; i < std::ssize(market_.supply); ++i)
        unknown_of_[market_.supply[i].commodity] = -1;
    }
    finish_limits();
    made_.ramps =
        Vector::Map(ramps_.data(), std::ssize(ramps_)) * (rows_.are_ramps_hourly ? made_.duration : 1);
    made_.uses = Matrix::Map(uses_.data(), std::ssize(rows_.fixtures.caps), std::ssize(market_.plants));
    return std::move(made_);
  }

 private:
  [[nodiscard]] int firm_count() const { return static_cast<int>(rows_.names->firms.size()); }
  [[nodiscard]] int commodity_count() const { return static_cast<int>(unknown_of_.size()); }

  [[noreturn]] void refuse(const std::string& table, int line, const std::string& cause) const {
    throw InputError(fmt::format(
        "{}, line {}: {}{}", rows_.files.at(table), line,
        rows_.periods.empty() ? "" : fmt::format("in period {}, ", in_quotes(rows_.periods[period_])),
        cause));
  }

  void set_time() {
    const Calendar& calendar = rows_.fixtures.calendar;
    const double discount = rows_.hours.empty() ? 1 : rows_.discount_factors[period_];
    made_.number = period_;
    made_.end_of_scenario = std::max(1, static_cast<int>(rows_.periods.size()));
    if (!calendar.scenarios.empty()) {
      const Calendar::Scenario& scenario = calendar.scenarios[calendar.scenario_of[period_]];
      made_.probability = scenario.probability;
      made_.first_of_scenario = scenario.first;
      made_.end_of_scenario = scenario.end;
    }
    if (!rows_.hours.empty()) {
      const Index count = std::ssize(rows_.profiles) / std::ssize(rows_.hours);
      made_.multipliers = Vector::Map(rows_.profiles.data() + period_ * count, count);
      made_.duration = rows_.hours[period_];
    }
    made_.hours = made_.duration * made_.probability * discount;
    // One price holds for all periods, so it is in the money of the start.
    const std::vector<Cap>& caps = rows_.fixtures.caps;
    made_.cap_factors = Vector::NullaryExpr(std::ssize(caps), [&](Index c) {
      return caps[c].is_over_all && caps[c].max < infinity ? 1 / discount : 1;
    });
  }

  void add_demand() {
    const RowsInForce demand(rows_.demand, period_);
    market_.demand.resize(commodity_count());
    made_.consumers.resize(commodity_count());
    for (const Rows::Demand& row : demand.all()) {
      Consumers& consumers = made_.consumers[row.commodity] = row.consumers.times(made_.at({1, row.profile}));
      if (row.anchored_elasticity > 0 && consumers.quantity > 0 && rows_.anchors.size() > 0)
        consumers = anchored_demand(rows_, row, period_, consumers.quantity);
      if (rows_.elasticity_factor != 1)
        consumers = consumers.turned(rows_.pivots(period_, row.commodity), rows_.elasticity_factor);
      consumers.quantity += made_.at(row.fixed);
      if (consumers.kind == Consumers::none && !row.fixed.is(0)) consumers.kind = Consumers::fixed;
      consumers.row = row.line;
      const double cap = row.consumers.price_cap;  // It means nothing where nobody would buy at it.
      consumers.price_cap = cap < infinity && consumers.quantity_at(cap) > 0 ? cap : infinity;
      market_.demand[row.commodity] = consumers.curve;
    }
    for (const Bid& bid : rows_.fixtures.bids) {
      Consumers& consumers = made_.consumers[bid.node];
      consumers.kind = std::max(consumers.kind, Consumers::fixed);
      if (made_.at(bid.slope) > 0 && made_.at(bid.quantity) > 0)
        consumers.bid_softness += 1 / made_.at(bid.slope);
    }
  }

  /// Rows without a commodity multiply, so sizes are checked before anything is allocated.
  void reserve() {
    Index unknowns = 0;
    Index plants = 0;
    Index limit_count = 0;
    Index coefficients = 0;
    for (int firm = 0; firm < firm_count(); ++firm) {
      const std::span<const Rows::Supply> own = supply_.take(firm);
      Index made = !own.empty() && own[0].supply.commodity < 0 ? commodity_count() : std::ssize(own);
      if (!rows_.sites.empty()) {
        made = 0;
        for_outputs(own, [&](const Rows::Supply& /*row*/, int /*node*/) { ++made; });
      }
      unknowns += made;
      if (unknowns > most_unknowns)
        refuse("supply", own[0].line,
               "the market has more than the limit of 50,000,000 unknowns (firms times commodities)");
      for (const Rows::Plant& row : plants_.take(firm)) {
        plants += row.commodity < 0 ? made : 1;
        if (plants > 2 * most_unknowns)
          refuse("plants", row.line,
                 "the market has more than the limit of 100,000,000 plants times commodities");
      }
      for (const Rows::Limit& row : limits_.take(firm)) {
        limit_count += made > 0 ? 1 : 0;
        coefficients += row.end - row.first;
      }
    }
    supply_.rewind();
    plants_.rewind();
    limits_.rewind();
    reserve_large(market_.supply, unknowns);
    reserve_large(market_.plants, plants);
    reserve_large(market_.limits, limit_count);
    constraints_->rows.resize(limit_count, unknowns);
    constraints_->rows.reserve(coefficients);
    prefer_huge_pages(constraints_->rows.valuePtr(), coefficients * sizeof(double));
    prefer_huge_pages(constraints_->rows.innerIndexPtr(), coefficients * sizeof(int));
    resize_large(constraints_->lower, limit_count);
    resize_large(constraints_->upper, limit_count);
  }

  /// Calls `body(row, commodity)` for each output of a firm, in order.
  template <class Body>
  void for_outputs(std::span<const Rows::Supply> own, const Body& body) const {
    const bool has_general_row = !own.empty() && own[0].supply.commodity < 0;
    auto next = own.begin() + (has_general_row ? 1 : 0);
    const auto take_rows_before = [&](int commodity) {
      for (; next != own.end() && next->supply.commodity < commodity; ++next)
        body(*next, next->supply.commodity);
    };
    const auto cover = [&](int commodity) {
      take_rows_before(commodity);
      if (next == own.end() || next->supply.commodity != commodity) body(own[0], commodity);
    };
    if (has_general_row && rows_.sites.empty()) {
      for (int commodity = 0; commodity < commodity_count(); ++commodity) cover(commodity);
    } else if (has_general_row) {
      const std::vector<int>& sites = rows_.sites[own[0].supply.firm];
      for (const int node : sites.empty() ? rows_.sites.back() : sites) cover(node);
    }
    take_rows_before(commodity_count());
  }

  void add_supply(std::span<const Rows::Supply> own) {
    for_outputs(own, [this](const Rows::Supply& row, int commodity) {
      unknown_of_[commodity] = static_cast<int>(market_.supply.size());
      market_.supply.emplace_back(row.supply).commodity = commodity;
      if (rows_.is_network) made_.supply_rows.push_back(row.line);
      if (has_contracts_) market_.contracted.push_back(row.contracted);
    });
  }

  void add_plants(std::span<const Rows::Plant> own, std::span<const Rows::Supply> supply,
                  Index first_unknown) {
    if (own.empty()) return;
    // Sorting the rows once, and not the plants of each commodity, keeps hourly markets quick.
    general_.clear();
    specific_.clear();
    for (const Rows::Plant& row : own) {
      const Machine* machine = row.extra >= 0 ? &rows_.plant_extras[row.extra].machine : nullptr;
      const double capacity = share_of(made_.at({1, row.profile}),
                                       machine != nullptr ? made_.range_of(*machine).high : row.capacity);
      const double cost = machine != nullptr ? made_.at(machine->marginal_cost) : row.marginal_cost;
      if (row.commodity < 0) {
        general_.push_back({{0, row.name, capacity, cost}, &row});
      } else if (unknown_of_[row.commodity] >= 0) {
        specific_.push_back({{unknown_of_[row.commodity], row.name, capacity, cost}, &row});
      } else if (rows_.periods.empty() || row.period >= 0) {
        refuse("plants", row.line,
               fmt::format("firm {} has no row for {} {} in the supply table",
                           in_quotes(rows_.names->firms[row.firm]), rows_.fixtures.place,
                           in_quotes(rows_.names->commodities[row.commodity])));
      }
    }
    const auto cheaper = [](const Market::Plant& a, const Market::Plant& b) {
      return std::tie(a.marginal_cost, a.name) < std::tie(b.marginal_cost, b.name);
    };
    const auto by_name = [](const Market::Plant& a, const Market::Plant& b) {
      return std::tie(a.supply, a.name) < std::tie(b.supply, b.name);
    };
    std::sort(general_.begin(), general_.end(), cheaper);
    std::sort(specific_.begin(), specific_.end(), by_name);
    auto next = specific_.begin();
    for (auto i = static_cast<int>(first_unknown); i < std::ssize(market_.supply); ++i) {
      const Index first_plant = std::ssize(market_.plants);
      const auto first = next;
      while (next != specific_.end() && next->supply == i) ++next;
      if (first != next) {
        mixed_.assign(first, next);
        std::copy_if(general_.begin(), general_.end(), std::back_inserter(mixed_), [&](Placed plant) {
          plant.supply = i;
          return !std::binary_search(first, next, plant, by_name);
        });
        std::sort(mixed_.begin(), mixed_.end(), cheaper);
      }
      for (const Placed& plant : first != next ? mixed_ : general_) {
        market_.plants.push_back({i, plant.name, plant.capacity, plant.marginal_cost});
        if (rows_.fixtures.has_foresight)
          ramps_.push_back(plant.row->extra >= 0 ? made_.at(rows_.plant_extras[plant.row->extra].ramp)
                                                 : plant.row->ramp);
        if (plant.row->id >= 0) made_.details.push_back(detail_of(*plant.row, plant.capacity));
        for (std::size_t c = 0; c < rows_.fixtures.caps.size(); ++c)
          uses_.push_back(made_.at(rows_.uses[plant.row->first_use + c]));
      }
      has_plants_[market_.supply[i].commodity] = first_plant < std::ssize(market_.plants);
      Market::Supply& s = market_.supply[i];
      const Rows::Supply& stated = row_for(supply, s.commodity);
      if (rows_.fixtures.has_special_plants && has_plants_[s.commodity] &&
          !stated.is_stated[supply_form.field("min")])
        s.min = -infinity;  // The plants tell.
      require_capacity(i, std::span(market_.plants).subspan(first_plant), stated.line);
    }
  }

  [[nodiscard]] PlantDetail detail_of(const Rows::Plant& row, double capacity) const {
    if (row.extra < 0) return {.row = row.line, .id = row.id};
    const auto& [machine, ramp, fuel, reserve_of, is_downward] = rows_.plant_extras[row.extra];
    const double least = made_.range_of(machine).low;
    const Interval per_built{made_.at(machine.min_share),
                             share_of(made_.at({1, row.profile}), made_.at(machine.max_share))};
    if (least > capacity + rounding_of_capacities * std::abs(capacity) &&
        (machine.project < 0 || per_built.low >= per_built.high))
      refuse("plants", row.line,
             fmt::format("plant {} must make at least {}, but can make only {}",
                         in_quotes(rows_.names->plants[row.name]), least, capacity));
    const double capital_rate = machine.project < 0 ? 0
                                                    : rows_.fixtures.projects[machine.project].capital_cost /
                                                          rows_.fixtures.total_hours;
    return {machine.project < 0 ? std::min(least, capacity) : least,
            made_.at(machine.cost_slope),
            per_built,
            capital_rate,
            row.line,
            machine.project,
            row.id,
            fuel,
            reserve_of,
            is_downward};
  }

  void require_capacity(Index i, Plants plants, int line) {
    Market::Supply& s = market_.supply[i];
    if (const Interval range = made_.output_range(i, plants); range.low <= range.high) return;
    const Interval stated{std::exchange(s.min, -infinity), std::exchange(s.max, infinity)};
    const Interval allowed = made_.output_range(i, plants);
    refuse("supply", line,
           fmt::format(
               "firm {} must make between min = {} and max = {} of {}, but its plants allow only {} to {}",
               in_quotes(rows_.names->firms[s.firm]), stated.low, stated.high,
               in_quotes(rows_.names->commodities[s.commodity]), allowed.low, allowed.high));
  }

  /// Where costs come from plants, a firm without any is one that has none left, and not one that makes all
  /// it likes for nothing.
  void shut_bare_outputs(std::span<const Rows::Supply> own, std::span<const Rows::Limit> limits,
                         bool owns_plants, Index first_unknown) {
    for (Market::Supply& s : std::span(market_.supply).subspan(first_unknown)) {
      if (has_plants_[s.commodity]) {
        has_plants_[s.commodity] = false;
        continue;
      }
      const Rows::Supply& row = row_for(own, s.commodity);
      if ((!rows_.sites.empty() && owns_plants && row.supply.commodity < 0) ||
          rows_.vacated.contains({s.firm, -1}) || rows_.vacated.contains({s.firm, s.commodity})) {
        s.min = s.max = s.previous =
            0;  // The row is here only for a store, a converter, or a plant of another period or owner.
        continue;
      }
      const auto is_cap = [&](const Rows::Limit& limit) { return caps(limit, s.commodity); };
      Plantless kind = Plantless::bare;
      if (row.states_cost()) {
        kind = Plantless::costed;
      } else if (s.max < infinity || s.min != 0 || std::any_of(limits.begin(), limits.end(), is_cap)) {
        kind = Plantless::capped;
      }
      if (kind == Plantless::bare) s.max = 0;
      if (witness_ && !(kind == Plantless::bare && storers_.contains(s.firm)))
        witness_(row, s.commodity, kind);
    }
  }

  /// A budget does, unlike a ramp limit, whose coefficients have both signs.
  [[nodiscard]] bool caps(const Rows::Limit& limit, int commodity) const {
    const int* commodities = rows_.coefficient_commodity.data();
    if (!std::binary_search(commodities + limit.first, commodities + limit.end, commodity)) return false;
    const auto [least, most] =
        std::minmax_element(rows_.coefficient.begin() + limit.first, rows_.coefficient.begin() + limit.end);
    return (*least > 0 && limit.max < infinity) || (*most < 0 && limit.min > -infinity);
  }

  /// A commodity that the firm does not make adds nothing to the row.
  void add_limit(const Rows::Limit& row) {
    const Index r = std::ssize(market_.limits);
    market_.limits.push_back({row.firm, row.name, row.line});
    constraints_->lower[r] = row.min;
    constraints_->upper[r] = row.max;
    constraints_->rows.startVec(r);
    for (int e = row.first; e < row.end; ++e) {
      const int unknown = unknown_of_[rows_.coefficient_commodity[e]];
      if (unknown >= 0) constraints_->rows.insertBack(r, unknown) = rows_.coefficient[e];
    }
  }

  void finish_limits() {
    if (market_.limits.empty()) return;
    constraints_->rows.finalize();
    market_.limit_rows = constraints_;
  }

  struct Placed : Market::Plant {
    const Rows::Plant* row;
  };

  Witness witness_;
  const Rows& rows_;
  int period_;
  RowsInForce<Rows::Supply> supply_;
  RowsInForce<Rows::Plant> plants_;
  RowsInForce<Rows::Limit> limits_;
  std::vector<int> unknown_of_;  // For the firm at hand, by commodity.
  std::vector<bool> has_plants_ = std::vector<bool>(unknown_of_.size());  // Likewise.
  std::set<int> storers_;                                                 // Firms.
  std::vector<Placed> general_;
  std::vector<Placed> specific_;
  std::vector<Placed> mixed_;
  bool has_contracts_ =
      rows_.is_network && std::any_of(supply_.all().begin(), supply_.all().end(),
                                      [](const Rows::Supply& row) { return row.contracted != 0; });
  std::vector<double> ramps_;
  std::vector<double> uses_;
  Period made_;
  Market& market_ = made_.market;
  std::shared_ptr<LinearConstraints> constraints_ = std::make_shared<LinearConstraints>();
};

void doubt_free_firms(const Rows& rows, Warnings& warnings) {
  const auto states_cost = [](const Rows::Supply& row) { return row.states_cost(); };
  if (std::none_of(rows.supply.begin(), rows.supply.end(), states_cost)) {
    if (rows.fixtures.stores.empty() && rows.fixtures.converters.empty())
      warnings.add(
          "markets without costs", rows.files.at("supply"), rows.supply[0].line,
          "no firm has a cost, so all output is free; give each a unit_cost, or the quantity or share "
          "that was observed, from which costs follow");
    return;
  }
  std::vector<bool> has_limit(rows.names->firms.size());
  for (const Rows::Limit& row : rows.limits) has_limit[row.firm] = true;
  for (const Store& store : rows.fixtures.stores) has_limit[store.firm] = true;
  for (const Converter& converter : rows.fixtures.converters) has_limit[converter.firm] = true;
  for (const Rows::Supply& row : rows.supply) {
    if (row.states_cost() || row.supply.max < infinity || has_limit[row.supply.firm]) continue;
    warnings.add(
        "rows with neither a cost nor a max", rows.files.at("supply"), row.line,
        fmt::format("firm {} has neither a cost nor a max, so its output is free and unlimited; if that is "
                    "meant, give it a unit_cost of 0",
                    in_quotes(rows.names->firms[row.supply.firm])));
  }
}

void doubt_firms_without_plants(const Rows& rows, Warnings& warnings) {
  std::vector<bool> is_settled(rows.names->firms.size());  // It always has plants, or has been warned of.
  std::vector<bool> owns_plants = is_settled;
  for (const Rows::Plant& row : rows.plants) {
    owns_plants[row.firm] = true;
    if (row.period < 0 && row.commodity < 0) is_settled[row.firm] = true;
  }
  // If owners of plants have costs in the supply table too, those are only what comes on top.
  const bool costs_come_on_top =
      std::any_of(rows.supply.begin(), rows.supply.end(),
                  [&](const Rows::Supply& row) { return is_settled[row.supply.firm] && row.states_cost(); });
  const auto witness = [&](const Rows::Supply& row, int commodity, Plantless kind) {
    const int firm = row.supply.firm;
    const bool is_boundless = row.supply.max == infinity && !has_rising_cost(row.supply);
    if (is_settled[firm] || (kind == Plantless::costed && !(costs_come_on_top && is_boundless))) return;
    is_settled[firm] = true;
    warnings.add(
        "firms without plants", rows.files.at("supply"), row.line,
        fmt::format("firm {} has no plants{}{}", in_quotes(rows.names->firms[firm]),
                    owns_plants[firm]
                        ? fmt::format(" for {}{}", in_quotes(rows.names->commodities[commodity]),
                                      rows.periods.empty() ? "" : " in some period")
                        : "",
                    kind == Plantless::bare ? " and no cost, so it makes nothing"
                    : kind == Plantless::capped
                        ? " and no cost, so its output is free; if that is meant, give it a unit_cost of 0"
                        : " and no max, so its output is unlimited at the cost in this row"));
  };
  for (const auto& [period, count] : unlike_periods(rows)) {
    if (std::find(is_settled.begin(), is_settled.end(), false) == is_settled.end()) return;
    try {
      MarketBuilder(rows, period, witness).build();
    } catch (const InputError&) {
      return;  // It is reported when that period's turn comes.
    }
  }
}

}  // namespace

Period build_period(const Rows& rows, int period) {
  const int count = std::max(1, static_cast<int>(rows.periods.size()));
  require(period >= 0 && period < count, "period is {}, but must be from 0 to {}", period, count - 1);
  return MarketBuilder(rows, period, {}).build();
}

std::map<int, Index> unlike_periods(const Rows& rows) {
  std::map<int, Index> periods;
  const auto add_periods_of = [&](const auto& list) {
    for (auto row = list.rbegin(); row != list.rend() && row->period >= 0; ++row) periods[row->period] = 1;
  };
  add_periods_of(rows.supply);
  add_periods_of(rows.plants);
  add_periods_of(rows.limits);
  const Index others = std::max<Index>(1, std::ssize(rows.periods)) - std::ssize(periods);
  int ordinary = 0;
  while (periods.contains(ordinary)) ++ordinary;
  if (others > 0) periods[ordinary] = others;
  return periods;
}

void doubt_firms_without_costs(const Rows& rows, Warnings& warnings) {
  rows.plants.empty() ? doubt_free_firms(rows, warnings) : doubt_firms_without_plants(rows, warnings);
}

}  // namespace semistar::detail
