#pragma once

#include "semistar/term.hpp"

namespace semistar::detail {

/// The box around the domain of q.
struct Bounds {
  Vector lower;
  Vector upper;
  bool is_the_term = false;  ///< Whether q is exactly this box's indicator.

  void find(const Term& term) {
    lower.setConstant(term.size(), -infinity);
    upper.setConstant(term.size(), infinity);
    VectorRef lower_view = lower;
    VectorRef upper_view = upper;
    is_the_term = term.bounds(lower_view, upper_view);
  }

  /// The nearest point of the box, as an expression.
  template <class Point>
  [[nodiscard]] auto clamp(const Point& x) const {
    return x.cwiseMax(lower).cwiseMin(upper);
  }

  [[nodiscard]] bool contain(const Vector& x) const {
    return (x.array() >= lower.array() && x.array() <= upper.array()).all();
  }
};

}  // namespace semistar::detail
