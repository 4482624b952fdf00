#pragma once

#include <map>

#include "core/largest.hpp"
#include "market/model/outcome.hpp"
#include "report/curve.hpp"

namespace semistar::detail {

/// What a reader is told of a run. It is summed period by period, weighted by hours, in memory that does not
/// grow with them.
struct Digest {
  /// Of a firm, or of several.
  struct Ledger {
    Account account;  ///< What its stores and converters earn is revenue.
    double quantity = 0;
    double competitive_profit = 0;
    double moved = 0;  ///< Σ|x − previous|
    Index stayed = 0;
    Index rose = 0;
    Index fell = 0;

    void add(const Ledger& other);
  };

  struct Trade {
    double spending = 0;
    double consumption = 0;
    double price_hours = 0;  ///< Of each node that has a price, as is the next.
    double hours = 0;

    void add(const Trade& other);

    /// Weighted by consumption, if there is any.
    [[nodiscard]] double price() const {
      return consumption > 0 ? spending / consumption : price_hours / hours;
    }
  };

  struct Zone {
    Trade actual;
    Trade competitive;
    double hhi = 0;
    double at_competitive_prices = 0;  ///< What its consumption would cost then.
    double consumers_loss = 0;
    double lowest_price = infinity;
    double highest_price = -infinity;

    void add(const Zone& other);
  };

  struct Binding {
    Index periods = 0;
    double value = 0;  ///< Summed over those periods, as is the next.
    double shadow_price = 0;
    double largest_shadow_price = 0;
  };

  explicit Digest(const Model& its_model);

  void add(const Outcome& outcome, const Outcome* competitive);

  [[nodiscard]] bool has_comparison() const { return compared > 0 && compared == count; }
  [[nodiscard]] double mean(double sum) const { return sum / hours; }

  const Model& model;
  Index count = 0;
  Index compared = 0;
  double hours = 0;
  bool has_previous = false;
  Welfare welfare;
  Welfare competitive_welfare;

  std::vector<Ledger> firms;
  std::vector<Zone> zones;
  std::vector<int> shown;   ///< The largest zones in the first period, in the tables' order.
  Matrix shown_quantities;  ///< By shown zone and firm.
  Vector node_prices;       ///< NaN for a node that has none.
  std::vector<Trade> node_trades;
  std::vector<std::pair<double, double>> price_hours;  ///< By period: the mean price, and the hours.

  Vector fuel_outputs;     ///< The last is for plants without a fuel.
  Vector fuel_capacities;  ///< What could have been made.
  Vector built;

  // What the answer rests on.
  Interval conducts{infinity, 0};      ///< Of the firms that are no price takers.
  std::vector<bool> is_strategic;      ///< By firm.
  Interval elasticities{infinity, 0};  ///< Of the curves, where something is consumed.
  double fixed_consumption = 0;
  bool has_contracts = false;

  Index limit_count = 0;  ///< In all periods, as is the next.
  Index binding_count = 0;
  std::map<std::pair<int, int>, Binding> binding;  ///< By firm and name; of one period, only the dearest.

  Vector congested_hours;  ///< By line, as are the next two.
  Vector line_prices;
  Vector rents;
  Vector flows;  ///< By line.
  std::vector<int> shown_stores;
  Vector energies;  ///< By store, as are the next two.
  Vector discharges;
  Vector store_profits;
  Vector conversions;  ///< By converter, as is the next.
  Vector converter_profits;
  Vector cap_uses;
  Vector cap_prices;
  Vector cap_revenues;

  Index stretch_length;
  std::vector<Curve> price_curves;  ///< By shown zone, as are the next two.
  std::vector<Curve> total_curves;
  std::vector<Curve> competitive_curves;
  std::vector<Curve> level_curves;  ///< By shown store.
  Curve still_curve;                ///< The percentage of outputs that stayed.

 private:
  void add_zones(const Outcome& outcome, const Outcome* competitive);
  void add_firms(const Outcome& outcome, const Outcome* competitive);
  void add_plants(const Outcome& outcome);
  void add_assumptions(const Outcome& outcome);
  void add_limits(const Outcome& outcome, double least_price);
  void add_fixtures(const Outcome& outcome);
};

}  // namespace semistar::detail
