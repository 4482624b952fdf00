#pragma once

#include <vector>

#include "methods/engine/engine.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {

/// A problem with a separable piecewise-linear term, and units in which its Jacobian's entries are about 1.
struct Frame {
  /// For the engine's point and Jacobian.
  /// With `has_outliers`, the largest few numbers are taken to be prohibitive costs.
  explicit Frame(Engine& engine, bool has_outliers = false);

  /// The largest entry of x, in these units.
  [[nodiscard]] double size_of(const Vector& x) const {
    return x.cwiseQuotient(unit).lpNorm<Eigen::Infinity>();
  }

  std::vector<Graph> graphs;
  Vector unit;        ///< Of each unknown.
  Vector force_unit;  ///< Of each row.
  Vector metric;      ///< force_unit/unit

  /// Whether the problem is affine or the optimality system of a program. Its linearisation then says more of
  /// the solution than a start does. Otherwise the units come from the start, as for an economy's prices.
  bool trusts_model;

 private:
  void balance_sides(Engine& engine, const Vector& signs, bool has_outliers);
};

}  // namespace semistar::detail
