#pragma once

#include "methods/engine/engine.hpp"
#include "terms/polyhedral/constrained.hpp"

// The term's linear constraints at the point d, checked without trusting its prox.
namespace semistar::detail {

inline constexpr double row_slack = 1e-10;        // Of a row's own terms. A sound prox stays far below it.
inline constexpr double passed_on_slack = 1e-14;  // Of the neighbours from which rounding reaches a row.
inline constexpr double stand_in_for_infinity = 1e15;  // Modellers write bounds such as 1e20.

/// A term whose prox leaves the constraints to the method, and so can find no conflict between them.
class LooselyConstrained : public Constrained {
 public:
  /// The unknowns from here on are the rows' multipliers.
  [[nodiscard]] virtual Index original_size() const = 0;

  /// Throws EmptyDomain if it can prove one.
  virtual void look_for_conflict() const = 0;
};

inline const LooselyConstrained* loosely_constrained(const Term& term) {
  return dynamic_cast<const LooselyConstrained*>(&term);
}

/// aᵀd, |a|ᵀ|d| and |a|ᵀsizes for a row a.
struct RowState {
  double value = 0;
  double terms = 0;
  double sizes = 0;
};

RowState state_of(const PlacedConstraints& placed, Index r, const Vector& d, const Vector& sizes);

/// Whether each row holds at d, and binds if it has a multiplier, to the rounding of its own terms and of
/// coordinates as large as `sizes`.
bool constraints_hold(Engine& engine, const Vector& sizes);

/// Whether d is so far out that a row's slack, or its rounding, could hide a conflict between the
/// constraints.
bool may_hide_conflict(Engine& engine);

/// Projects the origin, where nothing hides one. Throws EmptyDomain if that proves a conflict.
void look_for_conflict(Engine& engine);

}  // namespace semistar::detail
