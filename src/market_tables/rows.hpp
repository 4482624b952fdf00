#pragma once

#include <bitset>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "market/model/calibration.hpp"
#include "market/model/network.hpp"
#include "market_tables/forms.hpp"
#include "semistar/tables.hpp"
#include "tables/warnings.hpp"

namespace semistar {
namespace detail {

/// Mergers, what they save, and their remedy.
struct Deal {
  std::vector<std::string> mergers{};       ///< Each a list of firms with commas between them.
  std::string saving{};                     ///< As "5%" or "0.05".
  std::vector<std::string> divestitures{};  ///< Each as "NAME=BUYER".
};

}  // namespace detail

/// The tables' rows as read: each list is sorted by period, then by `key()`. Period −1 stands for all
/// periods, and commodity −1 for all commodities.
struct MarketTables::Rows {
  struct Demand {
    int period;
    int line;
    int commodity;
    detail::Consumers consumers;
    int profile;
    detail::Varying fixed{};  // Beside a curve.

    // Above 0, the quantity stands for a curve through it and each period's competitive price.
    double anchored_elasticity = 0;
    bool is_isoelastic = false;

    // The observed point, with 0 for what the row does not give. Until a calibration has supplied that, an
    // incomplete row has no curve.
    double quantity = 0;
    double price = 0;
    double elasticity = 0;
    bool is_incomplete = false;

    [[nodiscard]] bool is_fixed() const {
      return consumers.kind == detail::Consumers::fixed && anchored_elasticity == 0;
    }
    [[nodiscard]] auto key() const { return std::tuple(commodity); }
  };
  struct Supply {
    int period;
    int line;
    Market::Supply supply;
    double contracted;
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
    double ramp;
    int profile;
    int first_use;   // In `uses`, which has a number for each cap.
    int extra = -1;  // In `plant_extras`.
    int id = -1;     // As in `PlantDetail`.
    [[nodiscard]] auto key() const { return std::tuple(firm, name, commodity); }
  };
  /// What few plants have. It replaces their capacity, marginal cost and ramp.
  struct PlantExtra {
    detail::Machine machine;
    detail::Varying ramp;
    int fuel = -1;
    int reserve_of = -1;
    bool is_downward = false;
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
  std::vector<PlantExtra> plant_extras;
  std::vector<detail::Varying> uses;
  std::vector<double> hours;  // By period, if there are profiles, as is the next.
  std::vector<double> discount_factors;
  std::vector<double> profiles;  // By period, then profile.
  Matrix anchors;                // By period and node: the competitive prices, once they are known.
  double mean_anchor = 0;
  // In a market of nodes: where each firm has plants, storage or converters, and lastly the nodes with
  // demand.
  std::vector<std::vector<int>> sites;
  detail::Fixtures fixtures;      // Its owners and its leader are firms as the rows have them.
  bool is_network = false;        // Whether the public `Market` cannot hold it. No solve depends on this.
  bool are_ramps_hourly = false;  // Else they are for a period, whatever its length.
  // Empty unless firms are merged. The rows keep their firms, which are the owners' members.
  std::vector<int> owner_of;
  std::vector<std::string> owners;
  std::shared_ptr<const Market::Names> names_of_owners;
  std::vector<bool>
      is_party;  // By firm: whether it has merged with another. Those that divested assets make have not.
  double saving = 0;                       // The share by which the parties' marginal costs fall.
  std::set<std::pair<int, int>> vacated;   // The firms and commodities (−1 for all) that have lost a plant.
  std::shared_ptr<const Rows> unremedied;  // Before the first divestiture.
  std::shared_ptr<const Rows> undealt;     // Before the deal of the settings, which is the next.
  detail::Deal deal;
  std::shared_ptr<const detail::Calibration> calibration;
  double elasticity_factor = 1;              // Of each curve, at its price in the next.
  Matrix pivots;                             // By period and node.
  std::map<std::string, std::string> files;  // What to call each table in messages.
  std::vector<std::string> warnings;

  static const Rows& of(const MarketTables& tables) { return *tables.rows_; }
  static MarketTables as_tables(std::shared_ptr<const Rows> rows) { return MarketTables(std::move(rows)); }
};

namespace detail {

inline constexpr int most_commodities = 20'000;
inline constexpr int most_nodes = 250'000;
inline constexpr Index most_unknowns = 50'000'000;

/// With the tables' own firms, whatever mergers there are.
Period build_period(const MarketTables::Rows& rows, int period);

/// Solves the market with price takers and the anchored demand fixed, and keeps its prices. Throws InputError
/// if it has none.
void find_anchors(MarketTables::Rows& rows);

inline Consumers consumers_through(double quantity, double price, double elasticity, bool is_isoelastic) {
  if (is_isoelastic) return {Consumers::isoelastic, {quantity * std::pow(price, elasticity), elasticity}};
  return {Consumers::linear, {0, 0, price * (1 + 1 / elasticity), price / (elasticity * quantity)}};
}

/// The curve of an anchored row in a period.
Consumers anchored_demand(const MarketTables::Rows& rows, const MarketTables::Rows::Demand& row, int period,
                          double quantity);

/// Periods without rows of their own for firms are all alike. This has one of each kind, and how many there
/// are.
std::map<int, Index> unlike_periods(const MarketTables::Rows& rows);

/// Warns of rows that are sound one by one, but together are unlikely to be what was meant.
void find_doubts(const MarketTables::Rows& rows, Warnings& warnings, Context& context);

/// The part of `find_doubts` that needs each period's plants.
void doubt_firms_without_costs(const MarketTables::Rows& rows, Warnings& warnings);

}  // namespace detail
}  // namespace semistar
