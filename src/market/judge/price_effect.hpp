#pragma once

#include "market/model/firms.hpp"

namespace semistar::detail {

/// What a firm's revenue has beyond its tangent, when its sales move by d: φ(0) = φ′(0) = 0.
class PriceEffect {
 public:
  PriceEffect() = default;

  /// φ(d) = −bend·d², where the price moves along a straight line.
  explicit PriceEffect(double bend) : bend_(bend) {}

  /// On an isoelastic curve, for a firm that has `position` left to sell and expects the total to move by
  /// conduct·d.
  PriceEffect(double elasticity, double price, double total, double conduct, double position);

  /// φ and its first two derivatives.
  [[nodiscard]] Price at(double d) const;

  [[nodiscard]] bool is_none() const { return bend_ == 0 && power_ == 0; }
  [[nodiscard]] bool is_curved() const { return power_ > 0; }

  /// Whether φ ≤ 0 everywhere, so that the first-order conditions suffice.
  [[nodiscard]] bool lies_below_tangent() const {
    return !is_curved() || conduct_ * position_ * std::max(power_, 1.0) <= total_;
  }

  /// The move that leaves next to nothing of the total.
  [[nodiscard]] double least_move() const;

  /// Whether revenue has no bound there. If others buy, or the conduct is above 1, the pole means nothing.
  [[nodiscard]] bool has_pole() const {
    return is_curved() && power_ > 1 && rest() >= 0 && rest() <= 1e-13 * total_;
  }
  [[nodiscard]] bool has_false_pole() const { return is_curved() && rest() < 0; }

 private:
  [[nodiscard]] double rest() const { return total_ - conduct_ * position_; }

  double bend_ = 0;
  double power_ = 0;
  double price_ = 0;
  double total_ = 0;
  double conduct_ = 0;
  double position_ = 0;
};

/// The least concave function above a price effect on a range. As φ″ changes its sign once at most, it is φ
/// but for one straight stretch, which ends where the range does.
class Envelope {
 public:
  Envelope(const PriceEffect& effect, Interval range);

  [[nodiscard]] Price at(double d) const;
  [[nodiscard]] bool is_exact() const { return straight_.low > straight_.high; }

 private:
  const PriceEffect* effect_;
  Interval straight_{infinity, -infinity};
  double anchor_ = 0;
  Price line_{};  // At the anchor.
};

}  // namespace semistar::detail
