#pragma once

#include <functional>

#include "semistar/options.hpp"

namespace semistar {

/// A general inclusion 0 ∈ F(x) for Algorithm 1, given by its two steps.
struct Inclusion {
  /// A point of the graph: y ∈ F(x).
  struct Point {
    Vector x;
    Vector y;
  };

  /// An n-dimensional subspace, by two n×n matrices.
  struct Subspace {
    enum class Form {
      coderivative,  ///< rge(Bᵀ, Aᵀ) ∈ S*F(x, y): the step solves A·Δx = −B·y.
      derivative,    ///< rge(A, B) ∈ SF(x, y): the step is Δx = A·p, where B·p = −y.
    };
    Form form = Form::coderivative;
    Matrix a;
    Matrix b;
  };

  /// The approximation step: a point of the graph near (x, 0). NaN says that there is none.
  std::function<Point(const Vector&)> approximate;

  /// The subspace at a point that `approximate` gave.
  std::function<Subspace(const Point&)> subspace;
};

/// Algorithm 1, which converges locally. Solved means ‖y‖∞ ≤ tolerance, or rounding, at a point of the graph
/// that the Newton step hardly moves. Its x is returned. Of the options, the tolerance, the limits and the
/// callback apply.
Result solve(const Inclusion& inclusion, const Vector& start, const Options& options = {});

}  // namespace semistar
