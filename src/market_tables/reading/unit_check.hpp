#pragma once

#include <map>
#include <string>

#include "tables/table.hpp"

namespace semistar::detail {

/// Compares the units that headings and cells state. Nothing is converted, so a difference is a warning.
class UnitCheck {
 public:
  /// For a table that has been read to its end.
  void add(const Table& table, Warnings& warnings);

  /// Gives the settings the first currency and unit, where they have none.
  void complete(std::map<std::string, std::string>& settings) const;

 private:
  struct Use {
    std::string unit;
    std::string place;
  };

  Use currency_;
  Use quantity_;
  std::string unit_of_amounts_;  // As a column of quantities has it: MW, where a cost has MWh.
};

}  // namespace semistar::detail
