#pragma once

#include <array>
#include <bitset>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "io/table.hpp"
#include "semistar/tables.hpp"

namespace semistar {
namespace detail {

struct SupplyNumber {
  const char* name;
  double Market::Supply::*field;
  Rule rule;
};

/// The supply table's columns of numbers.
inline constexpr std::array<SupplyNumber, 8> supply_numbers{{
    {"unit_cost", &Market::Supply::unit_cost, Rule::finite},
    {"cost_scale", &Market::Supply::cost_scale, Rule::above_zero},
    {"cost_elasticity", &Market::Supply::cost_elasticity, Rule::above_zero},
    {"previous", &Market::Supply::previous, Rule::finite},
    {"change_cost", &Market::Supply::change_cost, Rule::at_least_zero},
    {"min", &Market::Supply::min, Rule::lower_bound},
    {"max", &Market::Supply::max, Rule::upper_bound},
    {"conduct", &Market::Supply::conduct, Rule::at_least_zero},
}};

}  // namespace detail

/// The tables' rows as read: each list is sorted by period, then by `key()`. Period −1 stands for all
/// periods, and commodity −1 for all commodities.
struct MarketTables::Rows {
  struct Demand {
    int period;
    int line;
    int commodity;
    Market::Demand curve;
    [[nodiscard]] auto key() const { return std::tuple(commodity); }
  };
  struct Supply {
    int period;
    int line;
    Market::Supply supply;
    std::bitset<detail::supply_numbers.size()> is_stated;  // Whether each cell was filled.
    [[nodiscard]] bool states_cost() const { return is_stated[0] || is_stated[1]; }
    [[nodiscard]] auto key() const { return std::tuple(supply.firm, supply.commodity); }
  };
  struct Plant {
    int period;
    int line;
    int firm;
    int commodity;
    int name;
    double capacity;
    double marginal_cost;
    [[nodiscard]] auto key() const { return std::tuple(firm, name, commodity); }
  };
  struct Limit {
    int period;
    int line;
    int firm;
    int name;
    double min;
    double max;
    int first;  // Its coefficients are [first, end) of the two lists below, by commodity.
    int end;
    bool has_min;
    bool has_max;
    [[nodiscard]] auto key() const { return std::tuple(firm, name); }
  };

  std::shared_ptr<const Market::Names> names;
  std::vector<std::string> periods;
  std::vector<Demand> demand;
  std::vector<Supply> supply;
  std::vector<Plant> plants;
  std::vector<Limit> limits;
  std::vector<int> coefficient_commodity;
  std::vector<double> coefficient;
  std::map<std::string, std::string> files;  // What to call each table in messages.
  std::vector<std::string> warnings;
};

namespace detail {

inline constexpr int most_commodities = 20'000;
inline constexpr Index most_unknowns = 50'000'000;

struct MarketFiles {
  std::map<std::string, std::filesystem::path> tables;
  std::vector<std::string> warnings;  ///< Of other files that look like tables.
};

/// The files of a market's folder. Names may be in another case. Throws InputError.
MarketFiles find_tables(const std::filesystem::path& folder);

/// Warns of rows that are sound one by one, but together are unlikely to be what was meant.
void find_doubts(const MarketTables::Rows& rows, Warnings& warnings);

/// The part of `find_doubts` that needs each period's plants.
void doubt_firms_without_costs(const MarketTables::Rows& rows, Warnings& warnings);

}  // namespace detail
}  // namespace semistar
