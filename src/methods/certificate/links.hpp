#pragma once

#include "methods/engine/engine.hpp"

// What the certificate needs to know of the term's constraints at the point d.
namespace semistar::detail {

/// Whether each row holds at d, and binds if it has a multiplier, to the rounding of its own terms and of
/// coordinates as large as `sizes`.
bool constraints_hold(Engine& engine, const Vector& sizes);

/// Whether d is so far out that a row's slack, or its rounding, could hide a conflict between the
/// constraints.
bool may_hide_conflict(Engine& engine);

/// Projects the origin, where nothing hides one. Throws EmptyDomain if that proves a conflict.
void look_for_conflict(Engine& engine);

/// Far out on a cone, the surface looks flat to an unknown that f holds in place. Returns the largest unknown
/// of a curved surface in whose equation such a one has less than this share.
std::optional<Index> beyond_curvature(Engine& engine, double share);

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

}  // namespace semistar::detail
