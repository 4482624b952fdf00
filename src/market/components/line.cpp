#include "market/components/line.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_lines = 500'000;

// What leaves each end. With a loss, their difference no longer tells what arrives.
constexpr Field sent{"sent"};
constexpr Field sent_back{"sent_back"};

bool any_line_has(const Model& model, Varying Line::*number) {
  return std::any_of(model.lines.begin(), model.lines.end(),
                     [&](const Line& line) { return !(line.*number).is(0); });
}

/// The lines, whose operator takes the prices as given.
class LineComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const std::vector<Line>& lines = stage.model.lines;
    if (lines.empty()) return;
    std::vector<int>& flows = stage.parts[{Kind::line, SideRule::Part::usual}];
    std::vector<int>& shifts = stage.parts[{Kind::line, SideRule::Part::shift}];
    flows.reserve(lines.size());
    shifts.assign(lines.size(), -1);
    for (Index l = 0; l < std::ssize(lines); ++l) {
      flows.push_back(lines[l].loss.is(0) ? state_flow(stage, l) : state_lossy_flow(stage, l));
      if (!lines[l].shift_range.is(0) && stage.purpose != Stage::booking) shifts[l] = state_shift(stage, l);
    }
    if (stage.purpose == Stage::booking) return;
    for (const auto& loop : stage.model.topology->loops) {
      double fixed = 0;
      for (const auto& [line, weight] : loop) fixed -= weight * stage.period.at(lines[line].phase_shift);
      const Line& closing = lines[loop[0].line];
      const int row = stage.statement.add(
          {.owner = lines_operator,
           .node = closing.from,
           .range = {fixed, fixed},
           .weight = stage.period.hours,
           .label = {"by the other flows and the reactances, the flow on line", &closing.name},
           .subject = flows[loop[0].line],
           .is_loop = true});
      for (const auto& [line, weight] : loop) {
        stage.statement.enter(flows[line], row, weight * *lines[line].reactance);
        if (shifts[line] >= 0)
          stage.statement.enter(shifts[line], row, weight * angle_of_a_unit(lines[line]));
      }
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.flows = point.line_prices.setZero(std::ssize(model.lines));
    if (any_line_has(model, &Line::shift_range)) fields::shifts.shape(point, model.lines.size());
    if (!any_line_has(model, &Line::loss)) return;
    for (const Field& way : {sent, sent_back}) way.shape(point, model.lines.size());
  }

  void complete(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    auto there = sent.in(point);
    auto back = sent_back.in(point);
    for (Index l = 0; l < there.size(); ++l) {
      if (!model.lines[l].loss.is(0)) {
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
    std::vector<ResultTable::Column>& columns = tables.back().columns;
    if (any_line_has(model, &Line::loss))
      columns.insert(columns.end(), {{sent.name, &sent}, {sent_back.name, &sent_back}});
    if (any_line_has(model, &Line::shift_range)) columns.push_back({"shift", &fields::shifts});
  }

 private:
  /// Its range is that of the flow from `node`.
  static Amount carried(const Stage& stage, Index l, const Field& field, std::string_view what, int node,
                        Interval range) {
    const Line& line = stage.model.lines[l];
    return {.owner = lines_operator,
            .node = node,
            .range = range,
            .slot = {&field, l},
            .label = {what, &line.name},
            .kink = {0, stage.period.at(line.cost)},
            .shadow_price = {&fields::line_prices, l},
            .capacity_parameter = stage.parameters.first_line + l,
            .is_two_way = &field == &fields::flows,
            .account = &Books::rents};
  }

  static int state_flow(Stage& stage, Index l) {
    const Line& line = stage.model.lines[l];
    const Period& period = stage.period;
    const Interval shares{-period.at(line.reverse_share), period.at(line.max_share)};
    const int flow = stage.decide(carried(stage, l, fields::flows, "the flow on line", line.from,
                                          {share_of(shares.low, period.at(line.reverse_capacity)),
                                           share_of(shares.high, period.at(line.capacity))}),
                                  line.project, shares);
    stage.statement.enter(flow, stage.balances[line.to], 1);
    stage.statement.enter(flow, stage.balances[line.from], -1);
    return flow;
  }

  static int state_shift(Stage& stage, Index l) {
    const Line& line = stage.model.lines[l];
    const double unit = angle_of_a_unit(line);
    const double most = stage.period.at(line.shift_range) / unit;
    return stage.statement.decide({lines_operator,
                                   line.from,
                                   {-most, most},
                                   0,
                                   {&fields::shifts, l, unit},
                                   {"as a flow, the shift of line", &line.name}});
  }

  /// The net flow is an amount only where something names it.
  static int state_lossy_flow(Stage& stage, Index l) {
    const Line& line = stage.model.lines[l];
    const Period& period = stage.period;
    Statement& statement = stage.statement;
    if (stage.model.is_bilateral)
      stage.model.refuse(
          "lines", line.row, -1,
          "a loss needs pooled trade, as in bilateral trade each firm sells all that it makes");
    const auto send = [&](const Field& way, std::string_view what, int from, int to, Varying share,
                          Varying capacity) {
      const int amount = stage.decide(
          carried(stage, l, way, what, from, {0, share_of(period.at(share), period.at(capacity))}),
          line.project, {0, period.at(share)});
      statement.enter(amount, stage.balances[from], -1);
      statement.enter(amount, stage.balances[to], 1 - period.at(line.loss));
      return amount;
    };
    const int there = send(sent, "what is sent on line", line.from, line.to, line.max_share, line.capacity);
    if (!line.may_carry_back() && stage.purpose != Stage::judging) return there;
    const int back = send(sent_back, "what is sent back on line", line.to, line.from, line.reverse_share,
                          line.reverse_capacity);
    if (stage.purpose == Stage::booking || (stage.purpose == Stage::solving && stage.model.rules.empty()))
      return -1;
    const Label label{"the flow on line", &line.name};
    const int net =
        statement.decide({lines_operator, line.from, {-infinity, infinity}, 0, {&fields::flows, l}, label});
    const int rule =
        statement.add({lines_operator, line.from, {0, 0}, period.hours, label, {}, Duty::physics, -1, net});
    for (const auto& [amount, sign] : {std::pair{net, -1}, {there, 1}, {back, -1}})
      statement.enter(amount, rule, sign);
    return net;
  }
};

void doubt_line(const Line& line, Table& table, const Roster& roster) {
  constexpr int loss = lines_form.field("loss");
  constexpr int phase_shift = lines_form.field("phase_shift");
  if (const double most = roster.span_of(line.loss).high; most >= 1)
    table.fault(loss, fmt::format("is {}, but must be below 1, as 0.03 is 3 %", most));
  if (!line.loss.is(0) && line.reactance) table.fault(loss, "a line with a reactance cannot have a loss");
  if (!line.reactance && !(line.phase_shift.is(0) && line.shift_range.is(0)))
    table.fault(line.phase_shift.is(0) ? lines_form.field("shift_range") : phase_shift,
                "a line without a reactance has no angles to shift");
  const auto warn = [&](std::string_view kind, std::string_view doubt) {
    table.warnings().add(kind, table.file(), table.line(),
                         fmt::format("line {} {}", in_quotes(line.name), doubt));
  };
  if (!line.phase_shift.is(0) &&
      is_listed(normalize(table.header().units[table.column_of(phase_shift)]), "deg degree degrees °"))
    warn("phase shifts in degrees",
         "has its phase shift in degrees, which is right only if reactance times flow is in degrees too");
  if (line.reactance && !line.may_carry() && !line.may_carry_back() && line.shift_range.is(0)) {
    warn("closed lines with a reactance",
         "carries nothing, but its reactance still holds the angles at its ends equal; if it is switched "
         "off, remove the row");
  } else if (line.reactance == 0) {
    warn("lines with a reactance of 0",
         "has a reactance of 0, which holds the angles at its ends equal; if the operator sets its flow, "
         "leave the cell empty");
  }
}

}  // namespace

void read_lines(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int line = lines_form.field("line");
  constexpr int to = lines_form.field("to");
  constexpr int capacity = lines_form.field("capacity");
  constexpr int reverse_capacity = lines_form.field("reverse_capacity");
  constexpr int reverse_share = lines_form.field("reverse_share");
  constexpr int reactance = lines_form.field("reactance");
  std::vector<Line>& lines = fixtures.lines;
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, line);
    if (!sound) continue;
    Line added{std::string(table.text(line)), table.line(),
               roster.introduce_place(table, lines_form.field("from"), sound),
               roster.introduce_place(table, to, sound), roster.varying(table, capacity)};
    if (!table.is_filled(capacity) && table.is_filled(lines_form.field("capital_cost"))) added.capacity = {};
    added.reverse_capacity =
        table.is_filled(reverse_capacity) ? roster.varying(table, reverse_capacity) : added.capacity;
    added.max_share = roster.varying(table, lines_form.field("max_share"));
    added.reverse_share =
        table.is_filled(reverse_share) ? roster.varying(table, reverse_share) : added.max_share;
    if (table.is_filled(reactance)) added.reactance = table.number(reactance);
    added.phase_shift = roster.varying(table, lines_form.field("phase_shift"));
    added.shift_range = roster.varying(table, lines_form.field("shift_range"));
    added.cost = roster.varying(table, lines_form.field("cost"));
    added.loss = roster.varying(table, lines_form.field("loss"));
    added.project =
        add_project(read_project(table, {Kind::line, static_cast<int>(lines.size()), added.name,
                                         lines_operator, added.from, roster.span_of(added.capacity).high}),
                    fixtures);
    // A line that is given as one-way stays so.
    if (added.project >= 0 && table.is_filled(reverse_capacity) && added.reverse_capacity.is(0) &&
        !table.is_filled(reverse_share))
      added.reverse_share = {};
    if (sound && added.from == added.to)
      table.fault(to, fmt::format("the line leads from node {} to itself", in_quotes(table.text(to))));
    doubt_line(added, table, roster);
    lines.push_back(std::move(added));
    refuse_more_than(most_lines, lines.size(), "lines", table);
  }
}

const Component& line_component() {
  static const LineComponent component;
  return component;
}

}  // namespace semistar::detail
