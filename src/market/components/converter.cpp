#include "market/components/converter.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// What takes from one node and gives to others. Its owner buys and sells at its ends.
class ConverterComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const Period& period = stage.period;
    for (Index k = 0; k < std::ssize(stage.model.converters); ++k) {
      const Converter& converter = stage.model.converters[k];
      const Machine& machine = converter.machine;
      const Interval range = period.range_of(machine);
      if (range.low > range.high && machine.project < 0)
        stage.model.refuse("converters", converter.row, period.number,
                           fmt::format("converter {} must take at least {}, but can take only {}",
                                       in_quotes(converter.name), range.low, range.high));
      const int amount = stage.decide({.owner = converter.firm,
                                       .node = converter.ends.empty() ? 0 : converter.ends[0].node,
                                       .range = range,
                                       .cost = period.at(machine.marginal_cost),
                                       .slot = {&fields::converted, k},
                                       .label = {"what is taken by converter", &converter.name},
                                       .cost_slope = period.at(machine.cost_slope),
                                       .account = &Books::converter_profits},
                                      machine.project, period.per_built(machine));
      stage.parts[{Kind::converter, SideRule::Part::usual}].push_back(amount);
      for (const auto& [node, gain] : converter.ends)
        stage.deliver(amount, stage.model.supply_of(converter, node, period), period.at(gain));
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    fields::converted.shape(point, model.converters.size());
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (model.converters.empty()) return;
    tables.push_back(
        {"conversion",
         [&model](const Period&) { return std::ssize(model.converters); },
         {{"firm", model.names->firms, [&model](const Period&, Index k) { return model.converters[k].firm; }},
          {"converter", model.converter_names, [](const Period&, Index k) { return k; }}},
         {{"quantity", &fields::converted},
          {"profit", nullptr, [](const Outcome& o, Index k) { return o.books.converter_profits[k]; }}}});
  }
};

}  // namespace

void read_converters(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int firm = converters_form.field("firm");
  constexpr int converter = converters_form.field("converter");
  constexpr int from = converters_form.field("from");
  constexpr int to = converters_form.field("to");
  constexpr int efficiency = converters_form.field("efficiency");
  std::vector<Converter>& converters = fixtures.converters;
  std::map<std::pair<int, std::string>, int> numbers;
  while (table.next()) {
    bool sound = table.has_required_cells();
    const int owner = roster.owner_in(table, firm, sound);
    if (!sound) continue;
    const auto [found, is_new] =
        numbers.try_emplace({owner, std::string(table.text(converter))}, static_cast<int>(converters.size()));
    if (is_new)
      converters.push_back({found->first.second, table.line(), owner,
                            read_machine(table, MachineFields(converters_form), roster)});
    Converter& own = converters[found->second];
    for (int field = from; field < std::ssize(converters_form.columns) && !is_new; ++field) {
      if (field == to || field == efficiency || !table.is_filled(field)) continue;
      table.fault(field,
                  fmt::format("line {} has converter {} already, so this row adds an end, and may give only "
                              "\"to\" and \"efficiency\"",
                              own.row, in_quotes(own.name)));
      break;
    }
    if (table.is_filled(from)) own.ends.push_back({roster.introduce_place(table, from, sound), {-1}});
    if ((table.is_filled(to) || table.is_filled(efficiency) || !is_new) && table.require(to))
      own.ends.push_back({roster.introduce_place(table, to, sound), roster.varying(table, efficiency)});
    if (!is_new || !sound) continue;
    own.machine.project = add_project(read_project(table, {Kind::converter, found->second, own.name, owner,
                                                           own.ends.empty() ? 0 : own.ends[0].node,
                                                           roster.span_of(own.machine.capacity).high}),
                                      fixtures);
    if (own.machine.project >= 0 && grows_duties(own.machine, roster))
      fixtures.projects.back().is_free = false;
  }
}

const Component& converter_component() {
  static const ConverterComponent component;
  return component;
}

}  // namespace semistar::detail
