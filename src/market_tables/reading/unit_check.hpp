#pragma once

#include <map>
#include <string>

#include "tables/table.hpp"

namespace semistar::detail {

/// Holds the units in a market's headings and cells against each other.
///
/// The first money and the first quantity that a table names are the market's. Results are in those, so
/// another one is never converted, and gives a warning. Durations and what plants use of a cap are converted.
class UnitCheck {
 public:
  /// Before the table's rows are read.
  void open(Table& table);

  /// For the table of caps, whose unit is then that of the plants' use.
  void open_caps(Table& table, int max, int price);
  void open_uses(Table& plants);

  /// For a table whose extra columns are coefficients in a sum between these two.
  void open_limits(Table& table, int min, int max);

  /// For a table that has been read to its end.
  void close(Table& table);

  /// Gives the settings the first currency and unit, where they have none.
  void complete(std::map<std::string, std::string>& settings) const;

  /// Warns of amounts that seem to be for a whole period, if those do not last an hour.
  void doubt_energies(const std::vector<double>& hours, Warnings& warnings) const;

 private:
  struct Use {
    std::string unit;
    std::string place;
  };

  static void compare(Use& first, std::string_view unit, Table& table, int column, int line = 0);
  void compare_time(const Unit& unit, Table& table, int column);

  Use currency_;
  Use quantity_;
  Use time_;  // Of a rate such as t/day.
  Use cap_;
  std::string unit_of_amounts_;  // As a column of quantities has it: MW, where a cost has MWh.
  std::string energy_file_;      // Of the first amount in MWh where MW belongs, as are the next two.
  std::string energy_heading_;
  int energy_line_ = 0;
};

}  // namespace semistar::detail
