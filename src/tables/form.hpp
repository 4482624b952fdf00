#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace semistar::detail {

/// Which numbers a column takes. Only bounds and capacities may be infinite.
enum class Rule { finite, at_least_zero, above_zero, lower_bound, upper_bound, capacity, any };

/// Empty if the number keeps the rule, and else what it must be.
std::string_view broken_rule(Rule rule, double value);

struct Column {
  enum class Kind {
    name,
    amount,  ///< A number whose sum over rows has a meaning, such as a capacity.
    rate,    ///< Any other number, such as a cost.
  };

  std::string_view name;
  Kind kind;
  bool is_required = false;  ///< The column, and its cell in each row.
  Rule rule = Rule::finite;
  std::optional<double> fallback{};  ///< For an empty cell.
  std::string_view meaning;
  std::string_view alias{};  ///< Another heading for it.

  /// Headings that others use, in lower case and without marks between their words. Spaces part them.
  std::string_view synonyms{};
  std::string_view alias_synonyms{};

  /// Headings that mean it only where no other does.
  std::string_view guesses{};

  /// What its numbers are in, by which the unit in its heading is checked or converted.
  enum class Measure {
    none,
    quantity,  ///< Or its rate, as MW is of MWh.
    money_per_quantity,
    money_per_quantity_squared,
    stock,   ///< A quantity times hours.
    change,  ///< Of a quantity, from one period to the next.
    duration,
    share,  ///< A pure number.
    own,    ///< The table's reader sees to its unit.
  } measure = Measure::none;

  /// Tables from before it was added may use its heading for a thing of their own, which then comes first.
  bool is_added = false;

  /// It counts only in a table that has this column too.
  std::string_view companion{};

  [[nodiscard]] constexpr Column added(std::string_view only_with = {}) const {
    Column column = *this;
    column.is_added = true;
    column.companion = only_with;
    return column;
  }

  [[nodiscard]] constexpr Column or_else(std::string_view others) const {
    Column column = *this;
    column.guesses = others;
    return column;
  }

  [[nodiscard]] constexpr Column also(std::string_view others, std::string_view of_alias = {}) const {
    Column column = *this;
    column.synonyms = others;
    column.alias_synonyms = of_alias;
    return column;
  }

  [[nodiscard]] constexpr Column in(Measure unit) const {
    Column column = *this;
    column.measure = unit;
    return column;
  }
};

/// What a kind of table holds. The reader, its messages and the manual follow from it. A *field* is an index
/// into the columns; the first names what a row is about.
struct TableForm {
  std::string_view name;
  std::span<const Column> columns;
  bool is_required = false;
  std::string_view summed_over{};  ///< The column in which a row of totals would have its label, if any.
  std::string_view grouped_by{};   ///< The column whose runs may have subtotals.
  bool may_lack_first = false;     ///< Whether the first column may be absent, though its cells are required.

  /// −1 if there is none.
  [[nodiscard]] constexpr int find(std::string_view column) const {
    for (int field = 0; field < std::ssize(columns); ++field) {
      if (columns[field].name == column) return field;
    }
    return -1;
  }

  /// A name that is no column does not compile.
  [[nodiscard]] consteval int field(std::string_view column) const {
    return (find(column) >= 0 ? std::optional(find(column)) : std::nullopt).value();
  }
};

}  // namespace semistar::detail
