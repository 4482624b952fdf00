#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/largest.hpp"
#include "market/accounts.hpp"
#include "report/curve.hpp"

namespace semistar::detail {

/// What a reader is told of a run, summed period by period in memory that does not grow with them.
struct Digest {
  /// Over firms or commodities, and over periods.
  struct Ledger {
    Account account;
    double quantity = 0;
    double moved = 0;  ///< Σ|x − previous|
    Index stayed = 0;
    Index rose = 0;
    Index fell = 0;

    void add(const Ledger& other);
  };

  /// Sums over periods.
  struct Commodity {
    double price = 0;
    double total = 0;
    double hhi = 0;
    double revenue = 0;
    double competitive_price = 0;
    double competitive_total = 0;
    double competitive_revenue = 0;  ///< The actual output at the competitive price.
  };

  struct Binding {
    Index periods = 0;
    double value = 0;  ///< Summed over those periods, as is the next.
    double shadow_price = 0;
    double largest_shadow_price = 0;
  };

  explicit Digest(std::vector<std::string> period_names);

  void add(const Market& market, const Equilibrium& equilibrium, const Equilibrium* competitive);

  [[nodiscard]] bool has_comparison() const { return compared > 0 && compared == count; }
  [[nodiscard]] double mean(double sum) const { return sum / static_cast<double>(count); }

  std::vector<std::string> periods;
  std::shared_ptr<const Market::Names> names;
  Index count = 0;
  Index compared = 0;
  std::string comparison_failure;
  bool has_previous = false;
  bool has_shadow_prices = true;

  std::vector<Ledger> firms;
  std::vector<Commodity> commodities;
  std::vector<int> shown;   ///< The largest commodities in the first period, in the tables' order.
  Matrix shown_quantities;  ///< By shown commodity and firm.

  Index limit_count = 0;  ///< In all periods, as is the next.
  Index binding_count = 0;
  std::map<std::pair<int, int>, Binding> binding;  ///< By firm and name; of one period, only the dearest.

  Index stretch_length;
  std::vector<Curve> price_curves;  ///< By shown commodity, as are the next two.
  std::vector<Curve> total_curves;
  std::vector<Curve> competitive_curves;
  Curve still_curve;  ///< The percentage of outputs that stayed.

  std::vector<Iteration> history;  ///< Of the period that took longest.
  Index hardest_period = 0;

 private:
  void begin(const Market& market, const Equilibrium& equilibrium);
  double add_firms(const Market& market, const Equilibrium& equilibrium);
  void add_limits(const Market& market, const Result& result, double least_price);
};

}  // namespace semistar::detail
