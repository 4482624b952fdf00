#include "market/components/store.hpp"

#include <fmt/core.h>

#include <utility>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

bool has_inflows(const Model& model) {
  return std::any_of(model.stores.begin(), model.stores.end(),
                     [](const Store& store) { return !store.inflow.is(0); });
}

class StoreComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    if (stage.model.stores.empty()) return;
    auto& cycles = stage.kept<std::vector<Cycle>>(this);
    cycles.resize(stage.model.stores.size());
    for (Index k = 0; k < std::ssize(cycles); ++k) state_store(stage, k, cycles[k]);
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.charge = point.discharge = point.level.setZero(std::ssize(model.stores));
    if (has_inflows(model)) fields::spill.shape(point, model.stores.size());
  }

  // A store without losses or costs may as well do both at once, and the interior path then does.
  void complete(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    for (Index k = 0; k < point.level.size(); ++k) {
      if (!model.stores[k].is_lossless() ||
          (model.stores[k].is_in_rule && !model.stores[k].is_energy_alone()))
        continue;
      const double both = std::min(point.charge[k], point.discharge[k]);
      point.charge[k] -= both;
      point.discharge[k] -= both;
    }
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (!model.files.contains("storage")) return;
    tables.push_back(
        {"storage_levels",
         [&model](const Period&) { return std::ssize(model.stores); },
         {{"firm", model.names->firms, [&model](const Period&, Index k) { return model.stores[k].firm; }},
          {"storage", model.store_names, [](const Period&, Index k) { return k; }}},
         {{"charge", &fields::charge},
          {"discharge", &fields::discharge},
          {"level", &fields::level},
          {"profit", nullptr, [](const Outcome& o, Index k) { return o.books.store_profits[k]; }}}});
    if (has_inflows(model)) tables.back().columns.push_back({"spill", &fields::spill});
  }

 private:
  /// The run of periods that is being stated.
  struct Cycle {
    double number = 0;  // 0 between two.
    int level = -1;     // The latest.
    int first_row = -1;
    double first_kept = 1;  // The share of a level that outlasts the first period.
  };

  static void close(Statement& statement, const Store& store, Cycle& cycle) {
    if (cycle.number != 0 && !store.initial) statement.enter(cycle.level, cycle.first_row, -cycle.first_kept);
    cycle = {};
  }

  static void state_store(Stage& stage, Index k, Cycle& cycle) {
    using Part = SideRule::Part;
    Statement& statement = stage.statement;
    const Period& period = stage.period;
    const Store& store = stage.model.stores[k];
    const double number = period.at(store.cycle);
    const auto decide = [&](Part part, const Field& field, std::string_view what, double least,
                            Store::Rating most, double cost = 0) {
      const bool is_in_service = number != 0;
      const Interval range = is_in_service ? Interval{least, period.at(most.existing)} : Interval{0, 0};
      if (range.low > range.high && store.project < 0)
        stage.model.refuse(
            "storage", store.row, period.number,
            fmt::format("the min_level of {} is above the energy of {}", range.low, range.high));
      return stage.parts[{Kind::storage, part}].emplace_back(
          stage.decide({.owner = store.firm,
                        .node = store.node,
                        .range = range,
                        .cost = cost,
                        .slot = {&field, k},
                        .label = {what, &store.name},
                        .is_level = part == Part::level,
                        .account = &Books::store_profits},
                       store.project, {0, is_in_service ? period.at(most.added) : 0}));
    };
    const auto omit = [&](Part part) { return stage.parts[{Kind::storage, part}].emplace_back(-1); };
    // Two amounts without bounds would have no one answer, so a solve has only their difference.
    const bool is_netted = store.is_energy_alone() && stage.purpose == Stage::solving;
    const double inflow = period.at(store.inflow);
    const int charge = is_netted
                           ? omit(Part::charge)
                           : decide(Part::charge, fields::charge, "the charge of", 0, store.charge_power);
    const int discharge = decide(Part::discharge, fields::discharge, "the discharge of",
                                 is_netted ? -infinity : 0, store.power, period.at(store.marginal_cost));
    const int level =
        decide(Part::level, fields::level, "the level of", period.at(store.min_level), store.energy);
    const int spill = store.inflow.is(0)
                          ? omit(Part::spill)
                          : decide(Part::spill, fields::spill, "the spill of", 0, {{std::max(inflow, 0.0)}});
    const int supply = stage.model.supply_of(store, period);
    if (charge >= 0) stage.deliver(charge, supply, -1);
    stage.deliver(discharge, supply, 1);
    if (number != cycle.number) close(statement, store, cycle);
    if (number == 0 || stage.purpose == Stage::booking) return;

    const double hours = period.duration;
    const double gained =
        hours * inflow + (cycle.number == 0 ? period.at(store.initial.value_or(Varying())) : 0);
    const int stock = statement.add({store.firm,
                                     store.node,
                                     {gained, gained},
                                     period.hours / hours,
                                     {"the level of", &store.name},
                                     {},
                                     Duty::physics,
                                     -1,
                                     level});
    if (charge >= 0) statement.enter(charge, stock, -hours * period.at(store.efficiency));
    if (spill >= 0) statement.enter(spill, stock, hours);
    statement.enter(discharge, stock, hours / period.at(store.discharge_efficiency));
    statement.enter(level, stock, 1);
    const double kept = store.standing_loss.is(0) ? 1 : std::pow(1 - period.at(store.standing_loss), hours);
    if (cycle.number == 0) {
      cycle = {number, level, stock, kept};
    } else {
      statement.enter(std::exchange(cycle.level, level), stock, -kept);
    }
    if (stage.ends_scenario()) close(statement, store, cycle);
  }
};

/// What is built counts in power, or in energy where the power has no limit. The other sizes grow in
/// proportion.
void read_growth(Table& table, Roster& roster, Store& store, Fixtures& fixtures) {
  const double power = roster.span_of(store.power.existing).high;
  const double size = power < infinity ? power : roster.span_of(store.energy.existing).high;
  store.project = add_project(read_project(table, {Kind::storage, static_cast<int>(fixtures.stores.size()),
                                                   store.name, store.firm, store.node, size}),
                              fixtures);
  if (store.project < 0) return;
  const auto grow = [&](Store::Rating& rating, int field, bool is_measure) {
    if (table.is_filled(field)) {
      rating.added = roster.varying(table, field);
    } else if (is_measure) {
      rating.added = {1};
    } else if (size > 0) {
      rating.added = rating.existing.is(infinity)
                         ? Varying()
                         : Varying{rating.existing.factor / size, rating.existing.profile};
    } else if (!rating.existing.is(infinity)) {
      table.fault(storage_form.field("capital_cost"),
                  fmt::format("nothing is there yet to tell how the store grows; give its {}",
                              storage_form.columns[field].name));
    }
  };
  constexpr int added_charge_power = storage_form.field("added_charge_power");
  grow(store.power, storage_form.field("added_power"), power < infinity);
  grow(store.energy, storage_form.field("added_energy"), power == infinity);
  if (table.is_filled(storage_form.field("charge_power")) || table.is_filled(added_charge_power)) {
    if (!store.charge_power.existing.is(0) || table.is_filled(added_charge_power))
      grow(store.charge_power, added_charge_power, false);
  } else {
    store.charge_power = store.power;
  }
  if (roster.span_of(store.energy.added).low < 0) fixtures.projects.back().is_free = false;
}

void doubt_store(const Store& store, Table& table, const Roster& roster) {
  for (const auto& [share, field] : {std::pair{store.efficiency, storage_form.field("efficiency")},
                                     {store.discharge_efficiency, storage_form.field("discharge_efficiency")},
                                     {store.standing_loss, storage_form.field("standing_loss")}}) {
    if (const double most = roster.span_of(share).high; most > 1)
      table.fault(field, fmt::format("is {}, but must be at most 1, as 0.9 is 90 %", most));
  }
  if (store.efficiency.is(0) && !table.is_filled(storage_form.field("charge_power")))
    table.fault(storage_form.field("efficiency"),
                "is 0, but must be above 0; for a store that is never charged, give a charge_power of 0");
  constexpr int initial = storage_form.field("initial");
  const Varying& energy = store.energy.existing;
  if (energy.profile < 0 && energy.factor < 0 && store.min_level.is(0))
    table.fault(storage_form.field("energy"), fmt::format("is {}, but must not be negative", energy.factor));
  if (!store.initial || store.initial->profile >= 0) return;
  const double first = store.initial->factor;
  if (first < 0 && store.min_level.is(0))
    table.fault(initial, fmt::format("is {}, but must not be negative", first));
  if (first > energy.factor && energy.profile < 0 && store.project < 0)
    table.fault(initial, fmt::format("is {}, which is above the energy of {}", first, energy.factor));
}

}  // namespace

void read_stores(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int firm = storage_form.field("firm");
  constexpr int storage = storage_form.field("storage");
  constexpr int power = storage_form.field("power");
  constexpr int charge_power = storage_form.field("charge_power");
  constexpr int energy = storage_form.field("energy");
  constexpr int min_level = storage_form.field("min_level");
  constexpr int initial = storage_form.field("initial");
  constexpr int profile = storage_form.field("profile");
  // A level may be given as the time that the store runs on it, and others as a share of the energy.
  const auto in_energy = [&](Varying level, int field, const Store& store) {
    const Unit unit = table.unit_of(field);
    const bool is_time = unit.hours > 0 && unit.amount.empty();
    if (level.is(0) || !(is_time || (unit.is_percent && field != energy))) return level;
    const Varying base = is_time ? store.power.existing : store.energy.existing;
    if (level.profile >= 0 || base.profile >= 0 || base.factor == infinity)
      table.fault(field, fmt::format("in this unit it must be a number, as must the {}",
                                     is_time ? "power" : "energy"));
    return Varying{level.factor * (is_time ? unit.hours : 1) * base.factor};
  };
  if (!table.has(power) && !table.header().ignored.empty()) {
    table.faults().add(
        table.line(), -1, {},
        fmt::format(
            R"(the column "power" is missing; if it has another heading, say so as with --column "{}=power", and if there is no limit, add it and leave it empty)",
            shorten(table.header().ignored[0], 40)));
    table.faults().raise();
  }
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, storage, table.text(firm));
    Store store{std::string(table.text(storage)),
                table.line(),
                roster.owner_in(table, firm, sound),
                roster.known_place(table, storage_form.field("commodity"), sound),
                {roster.varying(table, power)}};
    store.charge_power = {table.is_filled(charge_power) ? roster.varying(table, charge_power)
                                                        : store.power.existing};
    store.energy = {in_energy(roster.varying(table, energy), energy, store)};
    store.min_level = in_energy(roster.varying(table, min_level), min_level, store);
    if (table.is_filled(initial)) store.initial = in_energy(roster.varying(table, initial), initial, store);
    store.efficiency = roster.varying(table, storage_form.field("efficiency"));
    store.discharge_efficiency = roster.varying(table, storage_form.field("discharge_efficiency"));
    store.standing_loss = roster.varying(table, storage_form.field("standing_loss"));
    store.marginal_cost = roster.varying(table, storage_form.field("marginal_cost"));
    store.cycle = roster.varying(table, storage_form.field("cycle"));
    store.inflow = roster.varying(table, storage_form.field("inflow"));
    if (table.is_filled(profile) && table.require(storage_form.field("inflow"))) {
      if (store.inflow.profile >= 0) table.fault(profile, "the inflow is a profile already");
      store.inflow.profile = roster.profile_in(table, profile, true, store.inflow.factor, infinity, sound);
    }
    if (sound) read_growth(table, roster, store, fixtures);
    doubt_store(store, table, roster);
    if (sound) fixtures.stores.push_back(std::move(store));
  }
}

const Component& store_component() {
  static const StoreComponent component;
  return component;
}

}  // namespace semistar::detail
