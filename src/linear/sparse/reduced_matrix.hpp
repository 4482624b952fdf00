#pragma once

#include "linear/factors/bordered.hpp"
#include "linear/sparse/scaled_jacobian.hpp"
#include "linear/sparse/scaled_matrix.hpp"

namespace semistar::detail {

/// The matrix of a sparse Newton system, in a `BorderedLayout` and scaled. It redoes only what has changed
/// since the previous system, which along an interior path is the diagonal.
///
/// To keep its pattern from one face to the next, it may hold coordinates that are fixed. Their rows and
/// columns are those of the identity, and their scaling factors are 0.
class ReducedMatrix {
 public:
  explicit ReducedMatrix(Context context) : context_(std::move(context)) {}

  void expect_jacobian(bool has_same_pattern);

  /// Returns whether the pattern is new.
  bool assemble(ScaledJacobian& jacobian, const Shift& shift, const Subspace& subspace,
                bool may_keep_pattern);

  [[nodiscard]] const ScaledMatrix& matrix() const { return matrix_; }

  /// The Jacobian's order of elimination, or none if the subspace has rows.
  [[nodiscard]] const std::vector<int>& order() const { return order_; }

  /// From a right-hand side in all coordinates, and back to a solution in them.
  void gather(const Vector& full, Side side, Vector& reduced);
  LinearOutcome scatter(const Vector& reduced, Side side, Vector& full);

 private:
  bool choose_left_out(bool may_keep_pattern);
  void lay_out(ScaledJacobian& jacobian, const Subspace& subspace);
  void copy_values(const ScaledJacobian& jacobian);
  void add_rows(const Shift& shift, const Subspace& subspace);

  Context context_;
  BorderedLayout layout_;
  std::vector<std::uint8_t> left_out_;  // Of the layout; empty if it must be made anew.
  std::vector<std::uint8_t> fixed_;     // That the values are for; likewise.
  Eigen::VectorXi sources_;             // Each entry's place in the Jacobian.
  std::vector<int> diagonal_places_;
  std::vector<int> mirror_;  // Found once it holds a fixed coordinate.
  std::vector<int> order_;
  Vector own_diagonal_;  // The Jacobian's.
  Vector row_factor_;
  Vector column_factor_;
  ScaledMatrix matrix_;
};

}  // namespace semistar::detail
