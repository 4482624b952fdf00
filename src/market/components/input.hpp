#pragma once

#include <array>

#include "market/model/firms.hpp"
#include "market/model/fixtures.hpp"
#include "tables/table.hpp"

// What the components' input tables share.
namespace semistar::detail {

namespace columns {

using enum Column::Kind;
using enum Rule;
using enum Column::Measure;

inline constexpr bool required = true;
inline constexpr bool optional = false;

inline constexpr Column firm = Column{"firm", name, required, {}, {}, "the firm's name"}.also(
    "owner company producer supplier firmname ownername companyname player");
inline constexpr Column period =
    Column{"period", name, optional, {}, {}, "the period in which the row holds; empty for all"}.also(
        "time timestamp datetime date snapshot");
inline constexpr Column profile{
    "profile", name, optional,
    {},        {},   "the column of the profiles that multiplies the amount in each period"};

inline constexpr Column place =
    Column{"commodity", name, required, {}, {}, "the node, or the commodity", "node"}.also(
        "product good", "bus busid busname nodename nodeid location");
inline constexpr Column capital_cost =
    Column{"capital_cost", rate, optional,
           finite,         {},   "the cost of each unit of capacity that is added, for all periods together"}
        .added();
inline constexpr Column max_capacity =
    Column{"max_capacity", amount, optional, capacity, infinity, "the most capacity, with what is added"}
        .added("capital_cost");
inline constexpr Column max_share =
    Column{"max_share", rate, optional, upper_bound, 1, "the share of the capacity that can be used"}
        .in(share)
        .added();
inline constexpr Column min_share =
    Column{"min_share", rate, optional, lower_bound, 0, "the share of the capacity that must be used"}
        .in(share)
        .added();
inline constexpr Column min_output =
    Column{"min", amount, optional, lower_bound, 0, "the least output, which may be negative"}
        .in(quantity)
        .added();
inline constexpr Column cost_slope =
    Column{"cost_slope", rate, optional, at_least_zero, 0, "by how much each unit raises the marginal cost"}
        .in(money_per_quantity_squared)
        .added();

}  // namespace columns

/// The names that a market's tables share. Each call clears `sound` after a fault.
class Roster {
 public:
  virtual ~Roster() = default;

  /// The number of the place in a cell, which may introduce it unless there is a table of nodes.
  virtual int introduce_place(Table& table, int field, bool& sound) = 0;

  /// The number of a place that is known; −1 for an empty cell.
  virtual int known_place(Table& table, int field, bool& sound) = 0;

  /// The number of the firm in a cell. Without a supply table, the cell may introduce it.
  virtual int owner_in(Table& table, int field, bool& sound) = 0;

  /// The same for a firm that must be known.
  virtual int known_firm(Table& table, int field, bool& sound) = 0;

  /// The number in a column's cell, or the profile that the cell names. That must keep the rule in all
  /// periods.
  virtual Varying varying_in(Table& table, int column, Rule rule, double fallback) = 0;

  /// The profile that a cell names; −1 for an empty one. Warns if it multiplies an `amount` other than 1 by
  /// more than `most_likely`.
  virtual int profile_in(Table& table, int field, bool may_be_negative, double amount, double most_likely,
                         bool& sound) = 0;

  /// Over all periods.
  [[nodiscard]] virtual Interval span_of(Varying number) const = 0;
  [[nodiscard]] virtual bool is_whole(Varying number) const = 0;

  /// Whether it changes only from one scenario to the next.
  [[nodiscard]] virtual bool is_steady(Varying number) const = 0;

  Varying varying(Table& table, int field) {
    const Column& column = table.form().columns[field];
    const double fallback = column.fallback.value_or(0);
    return table.has(field) ? varying_in(table, table.column_of(field), column.rule, fallback)
                            : Varying{fallback};
  }
};

/// The names in a column, which must not repeat.
class UniqueNames {
 public:
  /// False after a fault.
  bool add(Table& table, int field, std::string_view owner = {});

 private:
  NameIndex index_;
  std::vector<int> lines_;
};

/// Where a form has the columns of a `Machine`.
struct MachineFields {
  consteval explicit MachineFields(const TableForm& form)
      : capacity(form.field("capacity")),
        max_share(form.field("max_share")),
        min_share(form.field("min_share")),
        min(form.field("min")),
        marginal_cost(form.field("marginal_cost")),
        cost_slope(form.field("cost_slope")) {}

  int capacity;
  int max_share;
  int min_share;
  int min;
  int marginal_cost;
  int cost_slope;
};

/// Without its project. A machine that can be built has no capacity unless the row gives one.
Machine read_machine(Table& table, const MachineFields& field, Roster& roster);

/// Gives the project the row's `capital_cost` and `max_capacity`. Nothing if the row has no capital cost.
std::optional<Project> read_project(Table& table, Project project);

/// Adds the project if there is one, and returns its number or −1.
int add_project(std::optional<Project> project, Fixtures& fixtures);

/// Whether building more of a machine can force it to do more.
bool grows_duties(const Machine& machine, const Roster& roster);

void refuse_more_than(int most, std::size_t count, std::string_view what, Table& table);

/// Which of the words is in the cell, in any case. It is the first for an empty cell, and after a fault.
int choice_in(Table& table, int field, std::initializer_list<std::string_view> words);

/// What to do about a name that is repeated, if it is a time of day.
std::string_view advice_on_hour(std::string_view name);

}  // namespace semistar::detail
