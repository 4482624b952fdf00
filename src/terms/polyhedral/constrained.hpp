#pragma once

#include <functional>

#include "semistar/terms.hpp"

namespace semistar::detail {

/// The most rows, and the most equalities, that the prox must handle together.
struct Entanglement {
  Index rows = 0;
  Index equalities = 0;
};

/// Linear constraints as part of a larger term.
struct PlacedConstraints {
  const LinearConstraints& constraints;
  Index first_coordinate;
  Index first_multiplier;
  Entanglement entanglement;
};

/// A term that shows its linear constraints, so that they can be checked without trusting its prox.
class Constrained {
 public:
  using Visit = std::function<void(const PlacedConstraints&)>;

  virtual ~Constrained() = default;
  virtual void visit_constraints(const Visit& visit, Index first_coordinate,
                                 Index first_multiplier) const = 0;
};

template <class Visit>
void for_constraints(const Term& term, const Visit& visit) {
  if (const auto* constrained = dynamic_cast<const Constrained*>(&term))
    constrained->visit_constraints(std::cref(visit), 0, 0);
}

/// Says that no point within the bounds meets these rows.
[[noreturn]] void throw_empty(std::vector<Index> conflict);

using ConstraintEntry = decltype(LinearConstraints::rows)::InnerIterator;

}  // namespace semistar::detail
