#include "market/components/store.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

class StoreComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    Statement& statement = stage.statement;
    const double hours = stage.period.hours;
    std::vector<int>& kept = stage.kept[this];  // Each store's level, and the row that sets it.
    for (Index k = 0; k < std::ssize(stage.model.stores); ++k) {
      const Store& store = stage.model.stores[k];
      const auto decide = [&](const Field& field, std::string_view what, double most, double cost) {
        return statement.decide({.owner = store.firm,
                                 .node = store.node,
                                 .range = {0, most},
                                 .cost = cost,
                                 .slot = {&field, k},
                                 .label = {what, &store.name},
                                 .is_level = &field == &fields::level,
                                 .account = &Books::store_profits});
      };
      const int charge = decide(fields::charge, "the charge of", store.power, 0);
      const int discharge = decide(fields::discharge, "the discharge of", store.power, store.marginal_cost);
      const int level = decide(fields::level, "the level of", store.energy, 0);
      const double initial = stage.before == nullptr ? store.initial.value_or(0) : 0;
      const int stock = statement.add({store.firm,
                                       store.node,
                                       {initial, initial},
                                       1,
                                       {"the level of", &store.name},
                                       {},
                                       Duty::physics,
                                       -1,
                                       level});
      kept.insert(kept.end(), {level, stock});
      statement.enter(charge, stock, -hours * store.efficiency);
      statement.enter(discharge, stock, hours);
      statement.enter(level, stock, 1);
      if (stage.before != nullptr) statement.enter(stage.before->kept.at(this)[2 * k], stock, -1);
      if (!store.initial && stage.period.number + 1 == stage.model.period_count())
        statement.enter(level, stage.first != nullptr ? stage.first->kept.at(this)[2 * k + 1] : stock, -1);
      const int supply = stage.model.supply_of(store, stage.period);
      stage.deliver(charge, supply, -1);
      stage.deliver(discharge, supply, 1);
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.charge = point.discharge = point.level.setZero(std::ssize(model.stores));
  }

  // A store without losses or costs may as well do both at once, and the interior path then does.
  void complete(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    for (Index k = 0; k < point.level.size(); ++k) {
      if (model.stores[k].efficiency < 1 || model.stores[k].marginal_cost != 0) continue;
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
  }
};

}  // namespace

void read_stores(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int firm = storage_form.field("firm");
  constexpr int storage = storage_form.field("storage");
  constexpr int node = storage_form.field("commodity");
  constexpr int power = storage_form.field("power");
  constexpr int energy = storage_form.field("energy");
  constexpr int efficiency = storage_form.field("efficiency");
  constexpr int marginal_cost = storage_form.field("marginal_cost");
  constexpr int initial = storage_form.field("initial");
  // A level may be given as the time that the store runs on it, and the first one as a share.
  const auto in_energy = [&](double level, int field, const Store& store) {
    const Unit unit = table.unit_of(field);
    if (level == 0) return level;
    if (unit.hours > 0 && unit.amount.empty()) return level * unit.hours * store.power;
    return unit.is_percent && field == initial ? level * store.energy : level;
  };
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, storage, table.text(firm));
    Store store{std::string(table.text(storage)),
                table.line(),
                roster.owner_in(table, firm, sound),
                roster.known_place(table, node, sound),
                table.number(power),
                table.number(energy),
                table.number(efficiency),
                table.number(marginal_cost)};
    store.energy = in_energy(store.energy, energy, store);
    if (table.is_filled(initial)) store.initial = in_energy(table.number(initial), initial, store);
    if (store.efficiency > 1)
      table.fault(efficiency, fmt::format("is {}, but must be at most 1, as 0.9 is 90 %", store.efficiency));
    if (store.initial > store.energy)
      table.fault(initial,
                  fmt::format("is {}, which is above the energy of {}", *store.initial, store.energy));
    if (sound) fixtures.stores.push_back(std::move(store));
  }
}

const Component& store_component() {
  static const StoreComponent component;
  return component;
}

}  // namespace semistar::detail
