#pragma once

#include "market/prices/fronts.hpp"

namespace semistar::detail {

/// Semismooth Newton steps on the prices of a `PriceProgram`, within the proximal method of multipliers.
///
/// A plant's supply is a step, so it answers its force by its prox about a *centre*. That turns the step into
/// a *ramp*, on which x = centre + θ·(force − marginal cost). The rows are then the gradient of a convex,
/// piecewise quadratic function of the prices. Moving the centres to the answer removes the bias.
class PriceSteps {
 public:
  PriceSteps(PriceProgram& program, Fronts& fronts) : program_(program), fronts_(fronts) {}

  /// `ramp` is the change of force that takes an amount across its range.
  void centre_at(const Array& centre, double ramp);

  /// For rows that have just woken, with these values.
  void add_slacks(const Array& values);

  /// Returns the step's length.
  double step();

  [[nodiscard]] double ramp() const { return ramp_; }

  /// The largest of the rows.
  [[nodiscard]] double imbalance() const { return imbalance_; }

  /// How far the amounts are from their centres, and the largest error that this makes in a marginal cost.
  [[nodiscard]] double shift() const;
  [[nodiscard]] double bias() const;

  /// θ on the present face, for this ramp: 0 for amounts on a bound. `fronts` is factored for it afterwards.
  /// No step may follow.
  const Array& factor_for(double ramp);

  Array x;
  Array y;
  Array forces;

 private:
  struct Kink {
    double length;
    double change;  // Of the curvature along the step.
  };

  void respond(Index first);
  void find_slopes(Index first);
  const Array& factor();
  void find_rows();
  double search_line(double slope);

  PriceProgram& program_;
  Fronts& fronts_;
  double ramp_ = 0;
  Array centre_;
  Array slopes_;  // θ
  Array wanted_;  // x before it is clamped. Steps add to it, since a force's rounding times θ would stir the
                  // rows.
  Array responses_;
  Array factored_;
  Array rows_;
  Array y_step_;
  Array force_step_;
  std::vector<Kink> kinks_;
  double imbalance_ = infinity;
};

}  // namespace semistar::detail
