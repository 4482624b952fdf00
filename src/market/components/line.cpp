#include "market/components/line.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_lines = 100'000;

// What leaves each end. With a loss, their difference no longer tells what arrives.
constexpr Field sent{"sent"};
constexpr Field sent_back{"sent_back"};

bool has_losses(const Model& model) {
  return std::any_of(model.lines.begin(), model.lines.end(), [](const Line& line) { return line.loss > 0; });
}

/// The lines, whose operator takes the prices as given.
class LineComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    std::vector<int> flows;
    flows.reserve(stage.model.lines.size());
    for (Index l = 0; l < std::ssize(stage.model.lines); ++l)
      flows.push_back(stage.model.lines[l].loss > 0 ? state_lossy_flow(stage, l) : state_flow(stage, l));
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
    if (!has_losses(model)) return;
    for (const Field& way : {sent, sent_back}) point.others[std::string(way.name)] = point.flows;
  }

  void complete(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    if (!has_losses(model)) return;
    auto there = sent.in(point);
    auto back = sent_back.in(point);
    for (Index l = 0; l < point.flows.size(); ++l) {
      if (model.lines[l].loss > 0) {
        point.flows[l] = there[l] - back[l];
      } else {
        there[l] = std::max(0.0, point.flows[l]);
        back[l] = there[l] - point.flows[l];
      }
    }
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
    if (!has_losses(model)) return;
    for (const Field* way : {&sent, &sent_back}) tables.back().columns.push_back({way->name, way});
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

  /// It is in no loop, so no number is needed of it.
  static int state_lossy_flow(Stage& stage, Index l) {
    const Line& line = stage.model.lines[l];
    Statement& statement = stage.statement;
    if (stage.model.is_bilateral)
      stage.model.refuse(
          "lines", line.row, -1,
          "a loss needs pooled trade, as in bilateral trade each firm sells all that it makes");
    const auto send = [&](const Field& way, std::string_view what, int from, int to, double capacity) {
      const int amount = statement.decide({.owner = lines_operator,
                                           .node = from,
                                           .range = {0, capacity},
                                           .slot = {&way, l},
                                           .label = {what, &line.name},
                                           .kink = {0, line.cost},
                                           .shadow_price = {&fields::line_prices, l},
                                           .capacity_parameter = stage.parameters.first_line + l,
                                           .account = &Books::rents});
      statement.enter(amount, stage.balances[from], -1);
      statement.enter(amount, stage.balances[to], 1 - line.loss);
      return amount;
    };
    const int there = send(sent, "what is sent on line", line.from, line.to, line.capacity);
    const int back = send(sent_back, "what is sent back on line", line.to, line.from, line.reverse_capacity);
    if (stage.purpose != Stage::judging) return -1;
    const Label label{"the flow on line", &line.name};
    const int net =
        statement.decide({lines_operator, line.from, {-infinity, infinity}, 0, {&fields::flows, l}, label});
    const int rule = statement.add(
        {lines_operator, line.from, {0, 0}, stage.period.hours, label, {}, Duty::physics, -1, net});
    for (const auto& [amount, sign] : {std::pair{net, -1}, {there, 1}, {back, -1}})
      statement.enter(amount, rule, sign);
    return -1;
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
  constexpr int loss = lines_form.field("loss");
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
    added.loss = table.number(loss);
    if (added.loss >= 1)
      table.fault(loss, fmt::format("is {}, but must be below 1, as 0.03 is 3 %", added.loss));
    if (added.loss > 0 && added.reactance != 0)
      table.fault(loss, "a line with a reactance cannot have a loss");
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
