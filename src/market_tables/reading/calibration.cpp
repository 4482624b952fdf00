#include "market_tables/reading/reading.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

// Costs for quantity setters from what they were seen to make: price − conduct·slope·(sales − contracted).
namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

constexpr double worst_misfit =
    0.1;  // Of an observed figure. Beyond it, the model does not describe the data.
constexpr double exact_calibration = 1e-6;
constexpr std::string_view name_of_rest = "others";

/// The nodes that lines connect, or one commodity.
class IslandCalibrator {
 public:
  IslandCalibrator(Reading& reading, const Topology& topology, Calibration& calibration)
      : reading_(reading), topology_(topology), calibration_(calibration) {}

  void run() {
    if (observations.empty()) return;
    if (demand.empty()) refuse(observations[0].line, "nobody buys where this output was observed");
    find_quantities();
    find_prices();
    find_elasticity();
    for (std::size_t k = 0; k < observations.size(); ++k) find_cost(k);
    if (rest_ > 0) add_rest();
  }

  std::vector<Reading::Observation> observations;
  std::vector<Rows::Supply*> rows;  ///< By observation, as is the next.
  std::vector<bool> has_plants;
  std::vector<Rows::Demand*> demand;
  std::vector<Rows::Supply> added;
  bool has_other_sellers = false;

 private:
  [[noreturn]] void refuse(int line, std::string_view cause, const std::string& table = "supply") const {
    throw InputError(fmt::format("{}, line {}: {}", reading_.rows->files.at(table), line, cause));
  }

  void warn(std::string_view cause) {
    reading_.warnings.add("outputs that do not add up", reading_.rows->files.at("supply"),
                          observations.back().line, cause);
  }

  void find_quantities() {
    double total = 0;  // Stays 0 unless the demand table tells it.
    for (const Rows::Demand* row : demand) {
      if (row->quantity == 0 && row->consumers.kind != Consumers::fixed && demand.size() > 1)
        refuse(row->line, "on a grid, a calibration needs each node's quantity and price", "demand");
      total += row->quantity + row->fixed.factor;
    }
    double quantities = 0;
    double shares = 0;
    for (const Reading::Observation& seen : observations) {
      if (std::isnan(seen.quantity) && std::isnan(seen.share))
        refuse(seen.line, "a margin needs the quantity or share that was observed with it");
      if (seen.quantity < 0 || seen.share < 0 || seen.margin <= 0 || seen.margin >= 1)
        refuse(seen.line, "an observed output must not be negative, and a margin must lie between 0 and 1");
      (std::isnan(seen.quantity) ? shares : quantities) +=
          std::isnan(seen.quantity) ? seen.share : seen.quantity;
    }
    const bool is_told = demand[0]->quantity != 0 || demand.size() > 1;
    if (!is_told && shares > 0 && !demand[0]->is_incomplete)
      refuse(demand[0]->line,
             "shares need the price at which they were observed; give a price and an elasticity in place of "
             "this curve",
             "demand");
    constexpr double percent = 100;  // The total where there are only shares.
    if (!is_told) total = quantities > 0 && shares < 1 ? quantities / (1 - shares) : percent;
    const double sum = quantities / total + shares;
    if (sum > 1 + rounding_of_stated_shares)
      refuse(observations.back().line,
             shares > 0
                 ? fmt::format("the shares add up to {:.6g} %, which passes 100 %{}", 100 * sum,
                               sum > 10 ? "; if they are in percent, add (%) to the heading" : "")
                 : fmt::format("the quantities add up to {:.6g}, which passes the {:.6g} of the demand table",
                               quantities, total));
    const bool is_whole = sum >= 1 - rounding_of_stated_shares && !has_other_sellers;
    if (is_whole && std::abs(sum - 1) > exact_calibration)
      warn(fmt::format("the outputs add up to {:.6g} % of the total, and are scaled to 100 %", 100 * sum));
    rest_ = is_whole || has_other_sellers ? 0 : (1 - sum) * total;
    for (Reading::Observation& seen : observations) {
      if (std::abs(seen.quantity / total - seen.share) > rounding_of_stated_shares)
        refuse(seen.line,
               fmt::format("the share of {:.4g} contradicts the quantity, which is {:.4g} of the total",
                           seen.share, seen.quantity / total));
      seen.quantity = (std::isnan(seen.quantity) ? seen.share * total : seen.quantity) / (is_whole ? sum : 1);
    }
    if (!is_told) demand[0]->quantity = total - demand[0]->fixed.factor;
  }

  void find_prices() {
    for (Rows::Demand* row : demand) {
      if (row->anchored_elasticity > 0)
        refuse(row->line, "a calibration needs the price that was observed", "demand");
      if (row->consumers.kind == Consumers::fixed) continue;
      if (row->price == 0) {
        const Price price = price_at(row->consumers.curve, row->quantity);
        if (!(price.value > 0 && price.slope < 0))
          refuse(row->line,
                 fmt::format("at the observed total of {:.6g}, the curve must fall and have a price above 0",
                             row->quantity),
                 "demand");
        row->price = price.value;
        row->elasticity = -price.value / (price.slope * row->quantity);
      }
      prices_[row->commodity] = row->price;
      Zone& zone = zones_[topology_.zone_of[row->commodity]];
      zone.spending += row->price * row->quantity;
      zone.consumption += row->quantity;
      zone.softness += (row->elasticity > 0 ? row->elasticity : 1) * row->quantity / row->price;
    }
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const int zone = topology_.zone_of[observations[k].commodity];
      if (!zones_.contains(zone))
        refuse(observations[k].line,
               "the demand table has no price and elasticity where this output was observed");
      positions_[{observations[k].firm, zone}] += observations[k].quantity - rows[k]->contracted;
    }
  }

  /// A node without consumers has the mean price of its zone.
  [[nodiscard]] double price_of(int node) const {
    const Zone& zone = zones_.at(topology_.zone_of[node]);
    return prices_.contains(node) ? prices_.at(node) : zone.spending / zone.consumption;
  }

  [[nodiscard]] double modelled_margin(std::size_t k) const {
    const int zone = topology_.zone_of[observations[k].commodity];
    return rows[k]->supply.conduct * positions_.at({observations[k].firm, zone}) / zones_.at(zone).softness /
           price_of(observations[k].commodity);
  }

  [[nodiscard]] bool has_plain_cost(std::size_t k) const {
    return !has_plants[k] && !has_rising_cost(rows[k]->supply);
  }

  /// Whether the output tells only that the cost is no more than some.
  [[nodiscard]] bool is_held_back(std::size_t k) const {
    return rows[k]->supply.conduct == 0 || observations[k].quantity >= rows[k]->supply.max;
  }

  [[nodiscard]] double stated_margin(std::size_t k) const {
    return rows[k]->states_cost() && has_plain_cost(k)
               ? 1 - rows[k]->supply.unit_cost / price_of(observations[k].commodity)
               : observations[k].margin;
  }

  void find_elasticity() {
    const auto is_open = [](const Rows::Demand* row) { return row->is_incomplete && row->elasticity == 0; };
    if (const auto open = std::find_if(demand.begin(), demand.end(), is_open); open != demand.end()) {
      double products = 0;  // Least squares in 1/elasticity.
      double squares = 0;
      for (std::size_t k = 0; k < rows.size(); ++k) {
        if (std::isnan(stated_margin(k)) || is_held_back(k)) continue;
        products += stated_margin(k) * modelled_margin(k);
        squares += std::pow(modelled_margin(k), 2);
      }
      if (!(products > 0))
        refuse((*open)->line,
               "the elasticity is missing; give it, or in the supply table the margin of a firm that is no "
               "price taker",
               "demand");
      for (Rows::Demand* row : demand) {
        if (row->elasticity > 0)
          refuse((*open)->line, "the elasticity is missing; give it for all nodes of a grid, or for none",
                 "demand");
        if (is_open(row)) row->elasticity = squares / products;
      }
      for (auto& entry : zones_) entry.second.softness *= squares / products;
      calibration_.rests_on_margins = true;
    }
    for (Rows::Demand* row : demand) {
      if (row->elasticity == 0) continue;
      Interval& all = calibration_.elasticities;
      all = {std::min(all.low, row->elasticity), std::max(all.high, row->elasticity)};
      if (!std::exchange(row->is_incomplete, false)) continue;
      const double cap = row->consumers.price_cap;
      row->consumers = consumers_through(row->quantity, row->price, row->elasticity, row->is_isoelastic);
      row->consumers.price_cap = cap;
    }
  }

  void find_cost(std::size_t k) {
    const Reading::Observation& seen = observations[k];
    Rows::Supply& row = *rows[k];
    Calibration::Entry& entry = calibration_.entries.emplace_back(Calibration::Entry{
        seen.line, seen.firm, seen.commodity, seen.quantity, price_of(seen.commodity), stated_margin(k)});
    if (!has_plain_cost(k)) return;
    entry.is_implied = !row.states_cost() && !(is_held_back(k) && seen.margin > modelled_margin(k));
    if (!row.states_cost()) {
      row.supply.unit_cost = entry.price * (1 - (entry.is_implied ? modelled_margin(k) : seen.margin));
      row.is_stated[supply_form.field("unit_cost")] = true;
      // At a constant cost, nothing else would keep a price taker to its output.
      if (row.supply.conduct == 0 && row.supply.max == infinity) row.supply.max = seen.quantity;
      if (row.supply.conduct == 0 && !row.is_stated[supply_form.field("min")])
        row.supply.min = std::min(seen.quantity, row.supply.max);
    }
    entry.unit_cost = row.supply.unit_cost;
  }

  void add_rest() {
    const int node = demand[0]->commodity;
    const int known = reading_.firms.size();
    if (demand.size() > 1)
      refuse(observations.back().line,
             fmt::format("the outputs fall short of the demand by {:.6g}; add a row for the rest", rest_));
    int firm = reading_.firms.add(name_of_rest);
    if (firm < known && !reading_.rows->fixtures.is_atomistic(firm))
      firm = reading_.firms.add("all " + std::string(name_of_rest));
    std::vector<bool>& atomistic = reading_.rows->fixtures.atomistic;
    atomistic.resize(reading_.firms.size());
    atomistic[firm] = true;
    added.push_back({-1,
                     observations.back().line,
                     {.firm = firm,
                      .commodity = node,
                      .unit_cost = price_of(node),
                      .conduct = 0,
                      .min = rest_,
                      .max = rest_},
                     0,
                     {}});
    added.back().is_stated[supply_form.field("unit_cost")] = true;
    warn(fmt::format(
        "the outputs leave {:.4g} % of the total, which goes to {}: small firms whose output stays as it is",
        100 * rest_ / (demand[0]->quantity + demand[0]->fixed.factor),
        in_quotes(reading_.firms.names()[firm])));
  }

  struct Zone {
    double spending = 0;
    double consumption = 0;
    double softness = 0;
  };

  Reading& reading_;
  const Topology& topology_;
  Calibration& calibration_;
  double rest_ = 0;
  std::map<int, double> prices_;
  std::map<int, Zone> zones_;
  std::map<std::pair<int, int>, double> positions_;  // By firm and zone.
};

void calibrate_islands(Reading& reading, const std::set<int>& with_plants) {
  Rows& rows = *reading.rows;
  const std::string& file = rows.files.at("supply");
  const auto refuse = [&](int line, std::string_view cause) {
    throw InputError(fmt::format("{}, line {}: {}", file, line, cause));
  };
  if (reading.periods.size() > 0 || rows.fixtures.is_bilateral)
    refuse(reading.observations[0].line,
           "costs follow from observed outputs only in a pooled market without periods; give the costs");
  const Topology topology(rows.fixtures, reading.places.names());
  auto calibration = std::make_shared<Calibration>();
  std::vector<IslandCalibrator> islands(topology.islands.size(), {reading, topology, *calibration});
  const auto island_at = [&](int node) -> IslandCalibrator& {
    return islands[topology.island_of[std::max(node, 0)]];
  };
  for (Rows::Demand& row : rows.demand) island_at(row.commodity).demand.push_back(&row);
  std::map<int, const Reading::Observation*> on_line;
  for (const Reading::Observation& seen : reading.observations) on_line[seen.line] = &seen;
  bool has_general_seller = !rows.fixtures.stores.empty() || rows.fixtures.is_intricate();
  for (Rows::Supply& row : rows.supply) {
    const int node = row.supply.commodity;
    if (!on_line.contains(row.line)) {
      if (!row.states_cost() && !with_plants.contains(row.supply.firm))
        refuse(row.line,
               "the row has neither a cost nor, as others do, a quantity or share that was observed");
      (node < 0 ? has_general_seller : island_at(node).has_other_sellers) = true;
      continue;
    }
    if (node < 0 && reading.places.size() > 1)
      refuse(row.line, fmt::format("an observed output needs its {}", reading.place()));
    IslandCalibrator& island = island_at(node);
    island.observations.emplace_back(*on_line[row.line]).commodity = std::max(node, 0);
    island.rows.push_back(&row);
    island.has_plants.push_back(with_plants.contains(row.supply.firm));
  }
  for (IslandCalibrator& island : islands) {
    island.has_other_sellers = island.has_other_sellers || has_general_seller;
    island.run();
  }
  for (const IslandCalibrator& island : islands)
    rows.supply.insert(rows.supply.end(), island.added.begin(), island.added.end());
  std::stable_sort(rows.supply.begin(), rows.supply.end(),
                   [](const auto& a, const auto& b) { return a.key() < b.key(); });
  while (!rows.sites.empty() && std::ssize(rows.sites) <= reading.firms.size())
    rows.sites.emplace(rows.sites.end() - 1);
  judge_margins(*calibration, reading.firms.names(), file, reading.warnings);
  rows.calibration = std::move(calibration);
}

}  // namespace

double observed_in(Table& table, int field) {
  return table.is_filled(field) ? table.number(field) : std::numeric_limits<double>::quiet_NaN();
}

double margin_in(Table& table, int field) {
  const int faults = table.faults().count();
  const double margin = observed_in(table, field);
  if ((margin <= 0 || margin >= 1) && table.faults().count() == faults)
    table.fault(
        field, fmt::format("is {}, but must be a share of the price between 0 and 1, as 0.4 or 40%", margin));
  return margin;
}

void judge_margins(const Calibration& calibration, const std::vector<std::string>& firms,
                   const std::string& file, Warnings& warnings) {
  const std::string_view basis = calibration.rests_on_margins ? "the stated margins imply" : "is stated";
  const std::string elasticity =
      calibration.elasticities.low == calibration.elasticities.high
          ? fmt::format("the elasticity of {:.4g} that {}", calibration.elasticities.low, basis)
          : fmt::format("the elasticity that {}", basis);
  Faults faults(file);
  for (const Calibration::Entry& entry : calibration.entries) {
    const auto at = [&] {
      return fmt::format("at {}, firm {} would sell {:.6g} only with a margin of {:.4g}", elasticity,
                         in_quotes(firms[entry.firm]), entry.quantity, entry.margin());
    };
    const double misfit = std::abs(entry.margin() - entry.stated_margin);
    if (entry.is_implied && entry.unit_cost < 0) {
      faults.add(
          entry.line, -1, {},
          fmt::format(
              "{}, which implies a negative cost of {:.4g}; demand must be more elastic, or the market wider",
              at(), entry.unit_cost));
    } else if (misfit > std::max(rounding_of_stated_shares, worst_misfit * entry.stated_margin)) {
      faults.add(entry.line, -1, {},
                 fmt::format("{}, which contradicts the stated {:.4g}; keep the one margin or elasticity "
                             "that you trust most",
                             at(), entry.stated_margin));
    } else if (misfit > rounding_of_stated_shares) {
      warnings.add(
          "margins that the model does not meet", file, entry.line,
          fmt::format(
              "the data say more than the model can fit: {}, which is taken in place of the stated {:.4g}",
              at(), entry.stated_margin));
    }
  }
  faults.raise();
}

void calibrate(Reading& reading) {
  Rows& rows = *reading.rows;
  const auto incomplete = [&] {
    return std::find_if(rows.demand.begin(), rows.demand.end(),
                        [](const Rows::Demand& row) { return row.is_incomplete; });
  };
  if (!reading.observations.empty()) {
    std::set<int> with_plants;
    for (const Rows::Plant& row : rows.plants) with_plants.insert(row.firm);
    std::set<int> lines;
    for (const Reading::Observation& seen : reading.observations) lines.insert(seen.line);
    const auto lacks_cost = [&](const Rows::Supply& row) {
      return lines.contains(row.line) && !row.states_cost() && !with_plants.contains(row.supply.firm);
    };
    if (incomplete() != rows.demand.end() ||
        std::any_of(rows.supply.begin(), rows.supply.end(), lacks_cost)) {
      calibrate_islands(reading, with_plants);
    } else {
      reading.warnings.add("unused observations", rows.files.at("supply"), reading.observations[0].line,
                           "each firm has its costs, so its quantity, share and margin are not used");
    }
  }
  if (const auto row = incomplete(); row != rows.demand.end())
    throw InputError(fmt::format(
        "{}, line {}: the {} is missing; give it, or in the supply table the outputs that were observed{}",
        rows.files.at("demand"), row->line, row->elasticity > 0 ? "quantity" : "elasticity",
        row->elasticity > 0 ? "" : " and a margin"));
}

void confirm_calibration(Rows& rows) {
  if (!rows.calibration || rows.fixtures.logit) return;
  const Network network = Rows::as_tables({std::shared_ptr<void>(), &rows}).network();
  const NetworkEquilibrium found = solve(network);
  if (found.status == Status::time_limit || found.status == Status::interrupted) throw Halt{found.status};
  if (!found.solved()) return;  // The solve that was asked for will tell.
  const NetworkPoint& point = found.periods[0];
  const PeriodPtr period = Model::of(network).period(0);
  double worst = 0;
  std::string words;
  for (const Calibration::Entry& entry : rows.calibration->entries) {
    const int supply = period->supply_at(entry.firm, entry.commodity);
    const double made = supply < 0 ? 0 : point.quantities[supply];
    const double price = point.prices[entry.commodity];
    const double misfit = std::max(std::abs(made - entry.quantity) / point.quantities.maxCoeff(),
                                   std::abs(price / entry.price - 1));
    if (misfit <= std::max(worst, exact_calibration)) continue;
    worst = misfit;
    words = fmt::format(
        "{}, line {}: firm {} was seen to make {:.6g} at a price of {:.6g}, but the market's other data lead "
        "to {:.6g} at {:.6g}",
        rows.files.at("supply"), entry.line, in_quotes(rows.names->firms[entry.firm]), entry.quantity,
        entry.price, made, price);
  }
  if (worst > worst_misfit) throw InputError(words);
  if (worst > 0) rows.warnings.push_back(std::move(words));
}

}  // namespace semistar::detail
