#pragma once

#include "market/accounts.hpp"

namespace semistar::detail {

/// A firm's choice of one quantity z, while the others stay. With conduct θ it expects the total to
/// move by θ·(z − x).
class Choice {
 public:
  /// `friction` is charged on each unit moved.
  Choice(const Market& market, Index supply, double x, double total, double friction);

  /// The rise in profit from x to z.
  [[nodiscard]] double gain(double z) const;

  /// Marginal revenue less the smooth marginal costs, and its derivative, kept negative and within
  /// five orders of magnitude of price/quantity so that it can serve as a metric.
  [[nodiscard]] double margin(double z) const;
  [[nodiscard]] double margin_slope(double z) const;

  /// The most of gain(z) − shadow·(z − x), for z within the firm's bounds and `within`.
  [[nodiscard]] double best_gain(double shadow, Interval within = {-infinity, infinity}) const;

  [[nodiscard]] bool is_concave() const {
    return !demand_.is_isoelastic() || tangent_only_ || supply_.conduct == 0 || demand_.elasticity >= 1;
  }

  /// The kinked costs, as a coordinate of a term. It has half the friction, so that the error of a
  /// solve with it cannot look like a gain.
  void add_to(PiecewiseLinear& cost) const;

 private:
  [[nodiscard]] Price price_for(double z) const { return price_at(demand_, rest_ + supply_.conduct * z); }
  [[nodiscard]] double right_derivative(double z) const;
  [[nodiscard]] double peak(double shadow, double from, Interval range) const;

  const Market::Demand& demand_;
  const Market::Supply& supply_;
  Plants plants_;
  double x_;
  double rest_;  // The total that the firm expects at z = 0.
  double friction_;
  double size_;  // Of a typical move.
  Price price_;
  // If the rest is negative, which takes negative outputs or θ > 1, revenue has a pole that means
  // nothing, and its tangent stands in.
  bool tangent_only_;
};

}  // namespace semistar::detail
