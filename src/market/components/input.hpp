#pragma once

#include <array>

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

void refuse_more_than(int most, std::size_t count, std::string_view what, Table& table);

/// Which of the words is in the cell, in any case. It is the first for an empty cell, and after a fault.
int choice_in(Table& table, int field, std::initializer_list<std::string_view> words);

/// What to do about a name that is repeated, if it is a time of day.
std::string_view advice_on_hour(std::string_view name);

}  // namespace semistar::detail
