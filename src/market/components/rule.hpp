#pragma once

#include "market/components/input.hpp"
#include "market/model/network.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array rules{
    Column{"rule", name, required, {}, {}, "its name; each row with it is a term of its sum"},
    Column{"kind", name, required, {}, {}, "plant, line, storage or converter"},
    Column{"name", name, required, {}, {}, "which of those"},
    Column{"firm", name, optional, {}, {}, "its owner, if the name does not tell"}.also("owner"),
    Column{"amount",
           name,
           optional,
           {},
           {},
           "built, charge, discharge, level, spill or shift; empty for the output or flow"},
    Column{"coefficient", rate, optional, finite, 1, "what multiplies it"},
    Column{"lag", rate, optional, finite, 0, "how many periods earlier it is taken"},
    Column{"min", rate, optional, lower_bound, -infinity, "the least value of the sum"},
    Column{"max", rate, optional, upper_bound, infinity, "its greatest value"},
    Column{"over", name, optional, {}, {}, "period or all: the time for which it holds"},
    Column{"shared", name, optional, {}, {}, "yes gives it a price, even if all its terms are one owner's"}};

}  // namespace columns

inline constexpr TableForm rules_form{"rules", columns::rules};

/// What a rule can name.
struct Nameable {
  int firm;
  int item;
  int node;
  std::vector<int> projects;
};

/// By kind and name.
using Nameables = std::multimap<std::pair<Kind, std::string>, Nameable>;

/// `things` has the plants; those in the fixtures are added.
void read_rules(Table& table, Roster& roster, Nameables things, Fixtures& fixtures);

/// `item` is a plant's entry in the period, and else the term's own.
using TermVisit = std::function<void(Index rule, const SideRule::Term& term, Index item, double value)>;

/// Visits what each term adds, in a period, to the sum of a rule that has a price.
void for_shared_terms(const Model& model, const Period& period, const NetworkPoint& point,
                      const TermVisit& visit);

}  // namespace semistar::detail
