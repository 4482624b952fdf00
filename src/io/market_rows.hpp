#pragma once

#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "semistar/tables.hpp"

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
};

namespace detail {

inline constexpr int most_commodities = 20'000;
inline constexpr Index most_unknowns = 50'000'000;

/// The files of a market's folder, by table. Names may be in another case. Throws InputError.
std::map<std::string, std::filesystem::path> find_tables(const std::filesystem::path& folder);

}  // namespace detail
}  // namespace semistar
