#include "market/components/line.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_lines = 100'000;

/// The lines, whose operator takes the prices as given.
class LineComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    std::vector<int> flows;
    for (Index l = 0; l < std::ssize(stage.model.lines); ++l) flows.push_back(state_flow(stage, l));
    for (const auto& loop : stage.model.topology->loops) {
      const Line& closing = stage.model.lines[loop[0].line];
      const int row =
          stage.statement.add({lines_operator,
                               closing.from,
                               {0, 0},
                               stage.period.hours,
                               {"by the other flows and the reactances, the flow on line", &closing.name},
                               {},
                               Duty::physics,
                               -1,
                               flows[loop[0].line]});
      for (const auto& [line, reactance] : loop) stage.statement.enter(flows[line], row, reactance);
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.flows = point.line_prices.setZero(std::ssize(model.lines));
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (!model.files.contains("lines")) return;
    tables.push_back(
        {"flows",
         [&model](const Period&) { return std::ssize(model.lines); },
         {{"line", model.line_names, [](const Period&, Index l) { return l; }}},
         {{"flow", &fields::flows},
          {"shadow_price", nullptr, [](const Outcome& o, Index l) { return o.point.line_prices[l]; }},
          {"congestion_rent", nullptr, [](const Outcome& o, Index l) { return o.books.rents[l]; }}}});
  }

 private:
  static int state_flow(Stage& stage, Index l) {
    const Line& line = stage.model.lines[l];
    const int flow = stage.statement.decide({.owner = lines_operator,
                                             .node = line.from,
                                             .range = {-line.reverse_capacity, line.capacity},
                                             .slot = {&fields::flows, l},
                                             .label = {"the flow on line", &line.name},
                                             .kink = {0, line.cost},
                                             .shadow_price = {&fields::line_prices, l},
                                             .capacity_parameter = stage.parameters.first_line + l,
                                             .is_two_way = true,
                                             .account = &Books::rents});
    stage.statement.enter(flow, stage.balances[line.to], 1);
    stage.statement.enter(flow, stage.balances[line.from], -1);
    return flow;
  }
};

}  // namespace

void read_lines(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int line = lines_form.field("line");
  constexpr int from = lines_form.field("from");
  constexpr int to = lines_form.field("to");
  constexpr int capacity = lines_form.field("capacity");
  constexpr int reverse_capacity = lines_form.field("reverse_capacity");
  constexpr int reactance = lines_form.field("reactance");
  constexpr int cost = lines_form.field("cost");
  std::vector<Line>& lines = fixtures.lines;
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, line);
    if (!sound) continue;
    Line added{std::string(table.text(line)), table.line(), roster.introduce_place(table, from, sound),
               roster.introduce_place(table, to, sound), table.number(capacity)};
    added.reverse_capacity =
        table.is_filled(reverse_capacity) ? table.number(reverse_capacity) : added.capacity;
    added.reactance = table.number(reactance);
    added.cost = table.number(cost);
    if (sound && added.from == added.to)
      table.fault(to, fmt::format("the line leads from node {} to itself", in_quotes(table.text(to))));
    if (added.is_closed() && added.reactance != 0)
      table.warnings().add(
          "closed lines with a reactance", table.file(), table.line(),
          fmt::format("line {} carries nothing, but its reactance still holds the angles at its ends "
                      "equal; if it is switched off, remove the row",
                      in_quotes(added.name)));
    lines.push_back(std::move(added));
    refuse_more_than(most_lines, lines.size(), "lines", table);
  }
}

const Component& line_component() {
  static const LineComponent component;
  return component;
}

}  // namespace semistar::detail
