#pragma once

#include "linear/factors/bordered.hpp"
#include "linear/sparse/scaled_jacobian.hpp"
#include "linear/sparse/sparse_solver.hpp"

namespace semistar::detail {

/// The matrix of a sparse Newton system, in a `BorderedLayout` and scaled. It redoes only what has changed
/// since the previous system, which along an interior path is the diagonal.
class ReducedMatrix {
 public:
  void expect_jacobian(bool has_same_pattern);

  /// Returns whether the pattern is new.
  bool assemble(ScaledJacobian& jacobian, const Shift& shift, const Subspace& subspace);

  [[nodiscard]] const ScaledMatrix& matrix() const { return matrix_; }

  /// The Jacobian's order of elimination, or none if the subspace has rows.
  [[nodiscard]] const std::vector<int>& order() const { return order_; }

  /// From a right-hand side in all coordinates, and back to a solution in them.
  void gather(const Vector& full, Side side, Vector& reduced) const;
  LinearOutcome scatter(Vector& reduced, Side side, Vector& full) const;

 private:
  void lay_out(ScaledJacobian& jacobian, const Subspace& subspace);
  void copy_values(const ScaledJacobian& jacobian);
  void add_rows(const Shift& shift, const Subspace& subspace);

  BorderedLayout layout_;
  std::vector<std::uint8_t> fixed_;  // That the layout is for; empty if it must be made anew.
  bool has_values_ = false;
  std::vector<int> sources_;  // Each entry's place in the Jacobian.
  std::vector<int> diagonal_places_;
  std::vector<int> order_;
  Vector own_diagonal_;  // The Jacobian's.
  Vector row_factor_;
  Vector column_factor_;
  ScaledMatrix matrix_;
};

}  // namespace semistar::detail
