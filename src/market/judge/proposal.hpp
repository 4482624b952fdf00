#pragma once

#include <functional>
#include <optional>

#include "market/judge/plan.hpp"

namespace semistar::detail {

/// A concave plan as a problem for the solver, in units of its own, to propose prices for its rules. It has
/// half the friction, so that the solver's error cannot look like a gain. Any prices give a valid bound, so
/// where none are found they are 0.
class Proposal {
 public:
  /// Gives a decision's first two derivatives, but for its kinks.
  using SmoothPart = std::function<Price(Index decision, double z)>;

  /// Tells whether the search may stop at these prices.
  using Suffice = std::function<bool(const Vector& prices)>;

  /// The plan and the ranges must outlast this.
  Proposal(const Plan& plan, const std::vector<Interval>& ranges, SmoothPart smooth_part);

  /// Those that prove x to be the best plan, if it is.
  [[nodiscard]] Vector prices_at_start(const Suffice& suffice) const;

  /// Sets z to the best plan that was found. Returns nothing if no plan keeps the rules.
  std::optional<Vector> solve(const Suffice& suffice, Vector& z) const;

 private:
  [[nodiscard]] PiecewiseLinear kinks() const;
  std::shared_ptr<LinearConstraints> rows();
  [[nodiscard]] Vector gradient(const Vector& u) const;
  [[nodiscard]] Vector curvature(const Vector& u) const;
  [[nodiscard]] Vector prices_near_start(const Suffice& suffice) const;
  [[nodiscard]] Vector prices_from(const Vector& multipliers) const;

  const Plan& plan_;
  const std::vector<Interval>& ranges_;
  SmoothPart smooth_part_;
  Vector sizes_;  // The units of the decisions, the rules and the gains.
  Vector row_units_;
  double money_ = 0;
  double least_friction_ = infinity;
  bool holds_x_ = true;
  Vector start_;
  TermPtr term_;
};

}  // namespace semistar::detail
