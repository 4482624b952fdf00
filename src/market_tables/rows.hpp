#pragma once

#include <bitset>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "market_tables/forms.hpp"
#include "semistar/tables.hpp"
#include "tables/warnings.hpp"

namespace semistar {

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
    std::bitset<detail::supply_form.columns.size()> is_stated;  // By field, for the numbers.
    [[nodiscard]] bool states_cost() const {
      return is_stated[detail::supply_form.field("unit_cost")] ||
             is_stated[detail::supply_form.field("cost_scale")];
    }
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

  static MarketTables as_tables(std::shared_ptr<const Rows> rows) { return MarketTables(std::move(rows)); }
};

namespace detail {

inline constexpr int most_commodities = 20'000;
inline constexpr Index most_unknowns = 50'000'000;

/// Warns of rows that are sound one by one, but together are unlikely to be what was meant.
void find_doubts(const MarketTables::Rows& rows, Warnings& warnings);

/// The part of `find_doubts` that needs each period's plants.
void doubt_firms_without_costs(const MarketTables::Rows& rows, Warnings& warnings);

}  // namespace detail
}  // namespace semistar
