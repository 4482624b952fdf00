#pragma once

#include "market/judge/plan.hpp"

namespace semistar::detail {

/// A plan on narrower ranges, with each price effect replaced by its envelope there.
class Relaxation {
 public:
  /// A bound below `negligible` is not made any tighter.
  Relaxation(const Plan& plan, std::vector<Interval> ranges, double negligible);

  std::vector<Interval> ranges;
  double bound = 0;  ///< On the gain of any plan in the ranges. −∞ if none keeps the rules.
  double found = 0;  ///< The true gain of z, or 0 if z breaks a rule.
  Vector z;
  bool is_feasible = false;  ///< Whether z keeps the rules.
  bool is_exact = true;
  Index loosest =
      -1;  ///< The decision whose envelope lies farthest above its price effect at z, if any does.

 private:
  [[nodiscard]] double relaxed_gain(Index k, double to, double payment) const;
  [[nodiscard]] double peak(Index k, double payment) const;
  [[nodiscard]] Price smooth_part(Index k, double to) const;
  [[nodiscard]] bool keeps_rules() const;
  double bound_within_rules(double negligible);
  double bound_at(const Vector& prices);

  const Plan* plan_;
  std::vector<Envelope> envelopes_;
};

}  // namespace semistar::detail
