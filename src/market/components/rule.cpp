#include "market/components/rule.hpp"

#include "market/components/component.hpp"
#include "market/components/line.hpp"

namespace semistar::detail {
namespace {

using RulePart = SideRule::Part;
using RuleScope = SideRule::Scope;

/// Over all periods, rates count by their hours, levels as they stand, and what is built only once.
double coefficient_in(const SideRule& rule, const SideRule::Term& term, const Period& period) {
  const double coefficient = period.at(term.coefficient);
  if (rule.scope == RuleScope::period || term.part == RulePart::level) return coefficient;
  if (term.part != RulePart::built) return coefficient * period.duration;
  return period.number == (rule.scope == RuleScope::once ? 0 : period.first_of_scenario) ? coefficient : 0;
}

/// The entries of each plant in a period, which has one for each place.
std::multimap<int, Index> plants_by_id(const Period& period) {
  std::multimap<int, Index> entries;
  for (Index k = 0; k < std::ssize(period.details); ++k) entries.emplace(period.details[k].id, k);
  return entries;
}

/// Sums of any amounts that must lie in a range: an owner's own, or shared at a price.
class RuleComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const std::vector<SideRule>& rules = stage.model.rules;
    if (rules.empty() || stage.purpose == Stage::booking) return;
    auto& history = stage.kept<History>(this);
    history.rows.resize(rules.size(), -1);
    const std::multimap<int, Index> plants = plants_by_id(stage.period);
    int lagged = 0;
    for (Index r = 0; r < std::ssize(rules); ++r) {
      const SideRule& rule = rules[r];
      const int row = history.rows[r] = state_row(stage, r, history.rows[r]);
      for (const SideRule::Term& term : rule.terms) {
        const double coefficient = row < 0 ? 0 : coefficient_in(rule, term, stage.period);
        if (term.lag.is(0)) {
          if (coefficient != 0)
            for_amounts(stage, term, plants, [&](int amount, double unit) {
              stage.statement.enter(amount, row, unit * coefficient);
            });
          continue;
        }
        const int now = stage.period.number;
        for_amounts(stage, term, plants, [&](int amount, double unit) {
          history.amounts.push_back({{lagged, now}, amount, unit});
        });
        if (coefficient != 0)
          history.entries.push_back({{lagged, source_of(term, stage.period)}, row, coefficient});
        ++lagged;
      }
    }
    if (stage.ends_scenario()) enter_lagged(stage.statement, history);
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    if (has_shared_rules(model)) fields::rule_prices.shape(point, model.rules.size());
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (!has_shared_rules(model)) return;
    for (const RuleScope scope : {RuleScope::period, RuleScope::scenario, RuleScope::once}) {
      tables.push_back({"rule_prices",
                        [&model](const Period&) { return std::ssize(model.rules); },
                        {key_of_items("rule", model.rules, &SideRule::name)},
                        {{"value", nullptr, [](const Outcome& o, Index r) { return o.books.rule_values[r]; }},
                         {"price", &fields::rule_prices}},
                        true,
                        [&model, scope](const Period&, Index r) {
                          return model.rules[r].owner == nobody && model.rules[r].scope == scope;
                        },
                        scope});
    }
  }

 private:
  /// A lagged term and a period, with an amount or a row and its coefficient.
  struct Link {
    std::pair<int, int> key;
    int number;
    double coefficient;

    bool operator<(const Link& other) const { return key < other.key; }
  };

  struct History {
    std::vector<int> rows;  // By rule: the latest, or −1.
    std::vector<Link> amounts;
    std::vector<Link> entries;
  };

  static bool has_shared_rules(const Model& model) {
    return std::any_of(model.rules.begin(), model.rules.end(),
                       [](const SideRule& rule) { return rule.owner == nobody; });
  }

  static int source_of(const SideRule::Term& term, const Period& period) {
    return period.number - static_cast<int>(period.at(term.lag));
  }

  /// Calls `body(amount, unit)`.
  template <class Body>
  static void for_amounts(const Stage& stage, const SideRule::Term& term,
                          const std::multimap<int, Index>& plants, const Body& body) {
    const auto take = [&](RulePart part, double unit) {
      if (const int amount = stage.parts.at({term.kind, part})[term.item]; amount >= 0) body(amount, unit);
    };
    if (term.part == RulePart::built) return body(stage.built[term.item], 1);
    if (term.kind == Kind::plant) {
      for (auto [entry, end] = plants.equal_range(term.item); entry != end; ++entry)
        body(stage.plants[entry->second], 1);
    } else if (term.kind == Kind::storage && term.part == RulePart::usual) {
      take(RulePart::discharge, 1);
      take(RulePart::charge, -1);
    } else {
      take(term.part, term.part == RulePart::shift ? angle_of_a_unit(stage.model.lines[term.item]) : 1);
    }
  }

  /// −1 where the rule has no bounds, or where a lag leads out of the scenario.
  static int state_row(Stage& stage, Index r, int latest) {
    const SideRule& rule = stage.model.rules[r];
    const Period& period = stage.period;
    const bool is_shared = rule.owner == nobody;
    const Slot price{&fields::rule_prices, r};
    const Label of_price{"the price of rule", &rule.name};
    const Interval range{period.at(rule.min), period.at(rule.max)};
    const auto leads_out = [&](const SideRule::Term& term) {
      const int source = source_of(term, period);
      return (source < period.first_of_scenario || source >= period.end_of_scenario) &&
             period.at(term.coefficient) != 0;
    };
    const bool goes_on = rule.scope == RuleScope::once
                             ? period.number > 0
                             : rule.scope == RuleScope::scenario && stage.before != nullptr;
    const bool is_void = goes_on ? latest < 0
                                 : (range.low == -infinity && range.high == infinity) ||
                                       std::any_of(rule.terms.begin(), rule.terms.end(), leads_out);
    if (is_void) {
      if (is_shared) stage.statement.require_price(price, {0, 0}, rule.size, of_price);
      return -1;
    }
    if (goes_on) {
      if (is_shared) stage.statement.share_price(price, latest, rule.size, of_price);
      return latest;
    }
    if (range.low > range.high)
      stage.model.refuse("rules", rule.row, period.number, "the rule's min is above its max");
    // The row is scaled to the size of one term in one period.
    const double scale = rule.scope == RuleScope::once ? period.hours / rule.size
                         : rule.scope == RuleScope::scenario
                             ? 1 / (rule.size * (period.end_of_scenario - period.first_of_scenario))
                             : 1 / rule.size;
    const int row = stage.statement.add({rule.owner,
                                         rule.node,
                                         range,
                                         -scale * rule.weight_in(period.hours, period.probability),
                                         {"the sum of rule", &rule.name},
                                         is_shared ? Slot{price.field, r, scale} : Slot(),
                                         Duty::rule,
                                         static_cast<int>(r)});
    if (is_shared)
      stage.statement.require_price(
          price, {range.low > -infinity ? -infinity : 0, range.high < infinity ? infinity : 0}, rule.size,
          of_price);
    return row;
  }

  static void enter_lagged(Statement& statement, History& history) {
    std::sort(history.amounts.begin(), history.amounts.end());
    for (const Link& entry : history.entries) {
      for (auto [amount, end] = std::equal_range(history.amounts.begin(), history.amounts.end(), entry);
           amount != end; ++amount)
        statement.enter(amount->number, entry.number, amount->coefficient * entry.coefficient);
    }
    history.amounts.clear();
    history.entries.clear();
  }
};

double value_of(const SideRule::Term& term, const NetworkPoint& point) {
  const auto in = [&](const Field& field) {
    return field.in(point).size() > 0 ? field.in(point)[term.item] : 0;
  };
  switch (term.part) {
    case RulePart::built:
      return in(fields::built);
    case RulePart::charge:
      return in(fields::charge);
    case RulePart::discharge:
      return in(fields::discharge);
    case RulePart::level:
      return in(fields::level);
    case RulePart::spill:
      return in(fields::spill);
    case RulePart::shift:
      return in(fields::shifts);
    default:
      return term.kind == Kind::line        ? in(fields::flows)
             : term.kind == Kind::converter ? in(fields::converted)
                                            : in(fields::discharge)-in(fields::charge);
  }
}

}  // namespace

void for_shared_terms(const Model& model, const Period& period, const NetworkPoint& point,
                      const TermVisit& visit) {
  if (fields::rule_prices.in(point).size() == 0) return;
  const std::multimap<int, Index> plants = plants_by_id(period);
  for (Index r = 0; r < std::ssize(model.rules); ++r) {
    const SideRule& rule = model.rules[r];
    for (const SideRule::Term& term :
         rule.owner == nobody ? std::span(rule.terms) : std::span<const SideRule::Term>()) {
      const double coefficient = coefficient_in(rule, term, period);
      if (term.kind != Kind::plant || term.part == RulePart::built) {
        visit(r, term, term.item, coefficient * value_of(term, point));
        continue;
      }
      for (auto [entry, end] = plants.equal_range(term.item); entry != end; ++entry)
        visit(r, term, entry->second, coefficient * point.dispatch[entry->second]);
    }
  }
}

const Component& rule_component() {
  static const RuleComponent component;
  return component;
}

}  // namespace semistar::detail
