#include <fmt/core.h>

#include "market/components/line.hpp"
#include "market/components/rule.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

class RuleReader {
 public:
  RuleReader(Table& table, Roster& roster, Nameables things, Fixtures& fixtures)
      : table_(table), roster_(roster), things_(std::move(things)), fixtures_(fixtures) {
    const auto add = [&](Kind kind, const std::string& label, int owner, Index item, int node, int project) {
      things_.emplace(std::pair(kind, label), Nameable{owner, static_cast<int>(item), node,
                                                       std::vector<int>(project >= 0 ? 1 : 0, project)});
    };
    for (const Line& l : fixtures.lines)
      add(Kind::line, l.name, lines_operator, &l - fixtures.lines.data(), l.from, l.project);
    for (const Store& s : fixtures.stores)
      add(Kind::storage, s.name, s.firm, &s - fixtures.stores.data(), s.node, s.project);
    for (const Converter& c : fixtures.converters)
      add(Kind::converter, c.name, c.firm, &c - fixtures.converters.data(),
          c.ends.empty() ? 0 : c.ends[0].node, c.machine.project);
  }

  void read() {
    while (table_.next()) {
      if (table_.has_required_cells()) read_row();
    }
    table_.faults().raise();
    for (SideRule& rule : fixtures_.rules) finish(rule);
  }

 private:
  using Part = SideRule::Part;
  using Scope = SideRule::Scope;
  static constexpr int rule_name = rules_form.field("rule");
  static constexpr int name = rules_form.field("name");
  static constexpr int firm = rules_form.field("firm");
  static constexpr int amount = rules_form.field("amount");
  static constexpr int lag = rules_form.field("lag");
  static constexpr int min = rules_form.field("min");
  static constexpr int max = rules_form.field("max");
  static constexpr int over = rules_form.field("over");
  static constexpr int shared = rules_form.field("shared");
  static constexpr double longest_lag = 1e9;

  const Nameable* find(Kind kind) {
    bool sound = true;
    const int owner =
        table_.is_filled(firm) && kind != Kind::line ? roster_.known_firm(table_, firm, sound) : -1;
    const Nameable* found = nullptr;
    for (auto [thing, end] = things_.equal_range({kind, std::string(table_.text(name))});
         thing != end && sound; ++thing) {
      if (owner >= 0 && thing->second.firm != owner) continue;
      if (found != nullptr) {
        table_.fault(name, fmt::format(R"(several firms have a {} {}; say whose in the column "firm")",
                                       name_of(kind), in_quotes(table_.text(name))));
        return nullptr;
      }
      found = &thing->second;
    }
    if (found == nullptr && sound)
      table_.fault(name, fmt::format("{} is not in the {} table{}", in_quotes(table_.text(name)),
                                     table_of(kind), owner >= 0 ? " with this firm" : ""));
    return found;
  }

  /// Empty if the thing has that amount.
  std::string_view lack_of(Kind kind, const Nameable& thing, Part part) {
    if (part == Part::usual) return {};
    if (part == Part::built)
      return thing.projects.empty() ? "nothing can be built without a capital_cost" : "";
    if (part == Part::shift)
      return kind == Kind::line && !fixtures_.lines[thing.item].shift_range.is(0)
                 ? ""
                 : "only a line with a shift_range has that";
    if (kind != Kind::storage) return "only storage has that";
    if (part != Part::charge && part != Part::discharge) return {};
    Store& store = fixtures_.stores[thing.item];
    store.is_in_rule = true;
    return store.is_energy_alone() ? "a store of energy alone has only its discharge less its charge; leave "
                                     "the cell empty for that"
                                   : "";
  }

  /// The rows of a rule may repeat what holds for all of it, or leave it empty.
  template <class Value, class Same>
  void settle(int field, Value& held, const Value& given, const Same& is_same) {
    if (!table_.is_filled(field)) return;
    const auto [earlier, is_first] = stated_.try_emplace({number_, field}, table_.line());
    if (!is_first && !is_same(held, given))
      table_.fault(field,
                   fmt::format("line {} gives the rule another {}", earlier->second, table_.name_of(field)));
    held = given;
  }

  void read_row() {
    const int faults = table_.faults().count();
    const auto kind = static_cast<Kind>(
        choice_in(table_, rules_form.field("kind"), {"plant", "line", "storage", "converter"}));
    const int word = choice_in(table_, amount,
                               {"output", "built", "charge", "discharge", "level", "spill", "shift", "flow"});
    const Part part = word > static_cast<int>(Part::shift) ? Part::usual : static_cast<Part>(word);
    const Nameable* thing = table_.faults().count() == faults ? find(kind) : nullptr;
    if (thing == nullptr) return;
    if (const std::string_view lack = lack_of(kind, *thing, part); !lack.empty())
      return table_.fault(amount, lack);
    number_ = names_.add(table_.text(rule_name));
    if (number_ == std::ssize(fixtures_.rules)) {
      fixtures_.rules.push_back({std::string(table_.text(rule_name)),
                                 table_.line(),
                                 thing->firm,
                                 thing->node,
                                 Scope::period,
                                 {-infinity},
                                 {infinity}});
      is_shared_.push_back(0);
    }
    SideRule& rule = fixtures_.rules[number_];
    const auto is_same_number = [](Varying a, Varying b) {
      return a.factor == b.factor && a.profile == b.profile;
    };
    settle(min, rule.min, roster_.varying(table_, min), is_same_number);
    settle(max, rule.max, roster_.varying(table_, max), is_same_number);
    settle(over, rule.scope,
           choice_in(table_, over, {"period", "all"}) == 1 ? Scope::scenario : Scope::period,
           std::equal_to());
    settle(shared, is_shared_[number_], choice_in(table_, shared, {"no", "yes", "false", "true"}) % 2,
           std::equal_to());
    if (rule.owner != thing->firm) rule.owner = nobody;
    SideRule::Term term{kind, part, thing->item, roster_.varying(table_, rules_form.field("coefficient")),
                        roster_.varying(table_, lag)};
    const Interval lags = roster_.span_of(term.lag);
    if (!roster_.is_whole(term.lag) || std::max(-lags.low, lags.high) > longest_lag)
      table_.fault(lag, "must be a whole number of periods");
    const Interval sizes = roster_.span_of(term.coefficient);
    const double unit = part == Part::shift ? angle_of_a_unit(fixtures_.lines[term.item]) : 1;
    rule.size = std::max({rule.size, -unit * sizes.low, unit * sizes.high});
    if (part != Part::built) return rule.terms.push_back(term);
    for (const int project : thing->projects) {
      term.item = project;
      term.lag = {};
      rule.terms.push_back(term);
      fixtures_.projects[project].is_free = false;
    }
  }

  void finish(SideRule& rule) {
    const auto number = static_cast<int>(&rule - fixtures_.rules.data());
    const auto fault = [&](std::string_view cause) {
      table_.faults().add(rule.row, table_.column_of(rule_name), {},
                          fmt::format("rule {} {}", in_quotes(rule.name), cause));
    };
    const auto all_terms = [&](const auto& test) {
      return std::all_of(rule.terms.begin(), rule.terms.end(), test);
    };
    if (rule.owner == nobody && is_shared_[number] == 0 && stated_.contains({number, shared}))
      fault("has terms of several owners, so it must be shared");
    if (is_shared_[number] == 1) rule.owner = nobody;
    if (rule.size == 0) rule.size = 1;
    if (!stated_.contains({number, min}) && !stated_.contains({number, max})) fault("needs a min or a max");
    if (roster_.span_of(rule.min).low > roster_.span_of(rule.max).high) fault("has a min above its max");
    if (!all_terms([](const SideRule::Term& term) { return term.lag.is(0); }) &&
        (rule.owner == nobody || rule.scope != Scope::period))
      fault("has a lag, so it must be one owner's and hold in each period");
    if (rule.min.profile < 0 && rule.max.profile < 0 && all_terms([](const SideRule::Term& term) {
          return term.part == Part::built && term.coefficient.profile < 0;
        }))
      rule.scope = Scope::once;
    if (rule.scope == Scope::scenario && !(roster_.is_steady(rule.min) && roster_.is_steady(rule.max)))
      fault("holds over all periods, so its min and max must not change within a scenario");
  }

  Table& table_;
  Roster& roster_;
  Nameables things_;
  Fixtures& fixtures_;
  NameIndex names_;
  int number_ = 0;                             // Of the rule at hand.
  std::vector<int> is_shared_;                 // By rule.
  std::map<std::pair<int, int>, int> stated_;  // By rule and field: the first line that has it.
};

}  // namespace

void read_rules(Table& table, Roster& roster, Nameables things, Fixtures& fixtures) {
  RuleReader(table, roster, std::move(things), fixtures).read();
}

}  // namespace semistar::detail
