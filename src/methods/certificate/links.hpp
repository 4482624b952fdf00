#pragma once

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// The rows that bind at d. A prox passes rounding errors along them, so a coordinate or a force that should
/// be zero comes out as noise of the size of its neighbours'.
class Links {
 public:
  explicit Links(Engine& engine);

  [[nodiscard]] bool empty() const { return rows_.nonZeros() == 0; }

  /// |d|, but its neighbours' size for a coordinate that is noise beside them.
  [[nodiscard]] Vector coordinate_sizes(const Vector& d) const;

  /// Adds |A|ᵀ|μ| to the sizes of the forces on each coordinate, and treats noise likewise.
  void raise_forces(Vector& forces) const;

 private:
  Eigen::SparseMatrix<double, Eigen::RowMajor> rows_;  // |A|
  Vector multipliers_;                                 // |μ|, or 0 if the term does not tell.
};

/// As `Links::coordinate_sizes`, with the rows of f that hold as equations. The Jacobian must list its
/// entries.
Vector sizes_through_equations(Engine& engine, const Vector& d);

}  // namespace semistar::detail
