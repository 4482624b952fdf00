#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "market_tables/reader.hpp"
#include "market_tables/reading/times.hpp"
#include "market_tables/reading/unit_check.hpp"
#include "market_tables/rows.hpp"
#include "tables/table.hpp"

namespace semistar::detail {

/// What the readers of a market's tables share: the rows so far, and the names that each table introduces.
class Reading final : public Roster {
 public:
  using Rows = MarketTables::Rows;

  explicit Reading(const std::map<std::string, TableSource>& sources);

  [[nodiscard]] bool has(const TableForm& form) const { return sources_.contains(std::string(form.name)); }
  [[nodiscard]] Table open(const TableForm& form, ExtraColumns extras = {});

  /// The same for another thread. The table's units are then still to be seen.
  [[nodiscard]] Table open_aside(const TableForm& form, ExtraColumns extras) const;

  /// "commodity" or "node", as the demand table has it.
  [[nodiscard]] std::string_view place() const { return rows->fixtures.place; }

  /// The tables that introduce the places, and the periods.
  [[nodiscard]] std::string_view home_of_places() const;
  [[nodiscard]] std::string_view home_of_periods() const {
    return has(profiles_form) ? "profiles" : "demand";
  }

  /// `firm "…" with node "…"`, or the firm alone for a place of −1.
  [[nodiscard]] std::string firm_and(int firm, int place_number) const;

  /// Throws if the table has the other of those two headings, and ignores a mere synonym of it.
  void require_same_heading(Table& table, int field) const;

  int introduce_place(Table& table, int field, bool& sound) override;

  /// The first to be named is the one that the demand table left unnamed.
  int known_place(Table& table, int field, bool& sound) override;

  /// The number of a period that is known, by its name or by the time that it names; −1 for an empty cell.
  /// `index` is `periods`, or another thread's copy.
  int known_period(Table& table, int field, NameIndex& index, bool& sound) const;

  /// Adds the row's period, unless it is known.
  int introduce_period(Table& table, int field);

  int owner_in(Table& table, int field, bool& sound) override;

  /// The same by its name; −1 if the supply table lacks it.
  int owner_named(std::string_view name, int line);

  int known_firm(Table& table, int field, bool& sound) override;

  Varying varying_in(Table& table, int column, Rule rule, double fallback) override;
  [[nodiscard]] Interval span_of(Varying number) const override;
  [[nodiscard]] bool is_whole(Varying number) const override;
  [[nodiscard]] bool is_steady(Varying number) const override;

  /// Throws InputError unless it is a rule such as "Owner=firm".
  void add_rule(std::string_view text, bool may_be_unused = false);

  /// Once all tables are closed. Throws InputError for a rule that found no heading.
  void finish_reading();

  int profile_in(Table& table, int field, bool may_be_negative, double amount, double most_likely,
                 bool& sound) override;

  /// Sorts the rows, reports those that repeat another, and closes the table. `describe` returns a row's
  /// names, and advice to follow them.
  template <class Row, class Describe>
  void finish(Table& table, int field, std::vector<Row>& list, const Describe& describe) {
    const auto before = [](const Row& a, const Row& b) {
      return std::tuple(a.period, a.key()) < std::tuple(b.period, b.key());
    };
    if (std::adjacent_find(list.begin(), list.end(), std::not_fn(before)) == list.end()) return close(table);
    std::stable_sort(list.begin(), list.end(), before);
    for (std::size_t k = 1; k < list.size(); ++k) {
      if (before(list[k - 1], list[k])) continue;
      const auto [what, advice] = describe(list[k]);
      table.faults().add(
          list[k].line, table.column_of(field), {},
          fmt::format("{} is repeated: line {} has it already{}", what, list[k - 1].line, advice));
    }
    close(table);
  }

  /// Throws the table's faults, and keeps its warnings.
  void close(Table& table);

  std::shared_ptr<Rows> rows = std::make_shared<Rows>();
  Warnings warnings;
  NameIndex firms;
  NameIndex places;
  NameIndex periods;
  NameIndex caps;
  NameIndex profiles;
  /// A profile's least and greatest number, and their lines.
  struct Extremes {
    Interval span{infinity, -infinity};
    int low_line = 0;
    int high_line = 0;
    bool is_doubted = false;
  };
  std::vector<Extremes> extremes;  ///< By profile.

  /// By row of the profiles, in the order of the market: the number of its name in `periods`. Scenarios may
  /// share names.
  std::vector<int> steps;

  /// Converters introduce nodes, so they come before the firms. While this is there, it numbers their owners.
  std::optional<NameIndex> early_firms;
  std::vector<std::string> owners_of_converters;
  std::vector<int> period_lines;
  PeriodsByTime periods_by_time;
  bool states_hours = false;
  UnitCheck units;
  bool uses_profiles = false;
  bool is_place_unnamed = false;
  // From the settings.
  Deal deal;
  std::optional<double> conduct;
  std::map<std::string, double> numbers;  ///< Those of a market of products.

  /// A row of the supply table that has any of the three. NaN is an empty cell.
  struct Observation {
    int line;
    int firm;
    int commodity;
    double quantity;
    double share;
    double margin;
  };
  std::vector<Observation> observations;

 private:
  /// −1 if there is none.
  int find_profile(std::string_view name);
  void require_rule(Table& table, int column, int profile, Rule rule);
  [[nodiscard]] double value_of(Varying number, std::size_t period) const;

  const std::map<std::string, TableSource>& sources_;
  std::map<std::string, int> loose_profiles_;
  std::vector<ColumnRule> rules_;
  std::vector<bool> is_rule_used_;
  std::string_view home_of_places_ = home_of_places();
};

std::string unknown_name(std::string_view name, const NameIndex& index, std::string_view home);

/// The number of a name that `home` introduced; −1 for an empty cell. Clears `sound` if it is unknown.
inline int known(Table& table, int field, NameIndex& index, std::string_view home, bool& sound) {
  const std::string_view name = table.text(field);
  if (name.empty()) return -1;
  int number = index.find_near(name);
  // pandas writes whole numbers so where their column has gaps.
  if (number < 0 && name.ends_with(".0")) number = index.find(name.substr(0, name.size() - 2));
  if (number < 0) {
    table.fault(field, unknown_name(name, index, home));
    sound = false;
  }
  return number;
}

inline int Reading::known_period(Table& table, int field, NameIndex& index, bool& sound) const {
  if (!table.is_filled(field)) return -1;
  int period = index.find_near(table.text(field));
  if (period < 0) period = periods_by_time.find(table.text(field));
  return period >= 0 ? period : known(table, field, index, home_of_periods(), sound);
}

inline int Reading::known_place(Table& table, int field, bool& sound) {
  if (is_place_unnamed && table.is_filled(field)) {
    places = NameIndex({std::string(table.text(field))});
    is_place_unnamed = false;
  }
  return known(table, field, places, home_of_places_, sound);
}

void require_rows(Table& table, bool any);

/// The demand table, once periods and nodes are known.
void read_demand(Reading& reading);

/// The table that stands in for demand and supply. It calibrates their demand and costs.
void read_products(Reading& reading);

/// After all tables: completes demand, and finds the costs at which observed outputs are best replies.
void calibrate(Reading& reading);

/// Once that is the market: warns, or throws InputError, unless its equilibrium is what was observed.
void confirm_calibration(MarketTables::Rows& rows);

/// NaN for an empty cell.
double observed_in(Table& table, int field);
double margin_in(Table& table, int field);

/// Refuses costs that are negative, and stated margins that the model cannot come near. Warns of those that
/// it does not meet.
void judge_margins(const Calibration& calibration, const std::vector<std::string>& firms,
                   const std::string& file, Warnings& warnings);

/// Published shares are rounded, so their sum may miss 100 % by this.
inline constexpr double rounding_of_stated_shares = 0.005;

}  // namespace semistar::detail
