#pragma once

#include "market/prices/fronts.hpp"

namespace semistar::detail {

/// Mehrotra's interior path for a `PriceProgram`. It needs no start, and its number of steps hardly grows
/// with the periods. Each amount has a *gap* to either bound, and each bound a multiplier, its *pull*.
class PricePath {
 public:
  PricePath(PriceProgram& program, Fronts& fronts);

  /// For rows that have just woken, with these values.
  void add_slacks(const Array& values);

  /// Returns the step's length.
  double step();

  /// The mean product of a gap and its pull, which is 0 at a solution.
  [[nodiscard]] double product() const { return product_; }

  /// The share of the rows' first errors that is left.
  [[nodiscard]] double error() const { return error_; }

  Array x;
  Array y;
  Array forces;

 private:
  struct Side {
    Array gap;
    Array pull;
    Array change;  // The predictor's second-order term, and then the corrector's step of the pull.
  };

  /// How a step would fare: its longest lengths, and the terms of Σ gap·pull in those.
  struct Outlook {
    double primal_ratio = 0;
    double dual_ratio = 0;
    double by_primal = 0;
    double by_dual = 0;
    double by_both = 0;
  };

  void resize(Index count);
  void place(Index j, double value, double least_gap, double net_cost);
  void solve_for_prices();
  template <bool IsPredictor>
  Outlook finish_direction(double aim, double trust);
  [[nodiscard]] double product_after(const Outlook& outlook, double primal, double dual) const;

  PriceProgram& program_;
  Fronts& fronts_;
  Side lower_;
  Side upper_;
  Array responses_;
  Array x_step_;
  Array y_step_;
  Array force_step_;
  double product_ = 0;
  double error_ = 1;
};

}  // namespace semistar::detail
