#pragma once

#include <vector>

#include "core/ranges.hpp"
#include "linear/newton_system.hpp"

namespace semistar::detail {

/// A sparse Jacobian as the factorisations take it: padded, equilibrated, and symmetric if factors on its
/// rows can make it so. Optimality systems [H Aᵀ; −A 0] are, by a change of sign.
class ScaledJacobian {
 public:
  explicit ScaledJacobian(Context context) : context_(std::move(context)) {}

  /// For a compressed matrix. Returns whether its pattern is that of the previous call. With `expects_order`,
  /// an idle thread finds the order meanwhile.
  bool assign(const SparseMatrix& jacobian, bool expects_order);

  [[nodiscard]] const SparseMatrix& entries() const { return entries_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }

  /// Whether the Jacobian is symmetric as it stands.
  [[nodiscard]] bool is_plainly_symmetric() const { return is_plainly_symmetric_; }

  /// An order for the whole matrix, which serves each of its principal parts too.
  const std::vector<int>& order();

 private:
  [[nodiscard]] bool has_pattern_of(const SparseMatrix& jacobian) const;
  void scale();
  void find_row_factors();
  [[nodiscard]] bool is_mirrored(const Vector& root_diagonal) const;
  void equilibrate();
  template <bool Geometric>
  void measure_columns(Range columns, Vector& sizes) const;
  void measure_rows(Vector& sizes) const;

  Context context_;
  std::vector<int> given_starts_;  // Of the columns of the Jacobian as it came,
  std::vector<int> places_;        // and where its entries went.
  std::vector<int> mirror_;
  std::vector<int> order_;
  SparseMatrix entries_;
  Scaling scaling_;
  bool is_plainly_symmetric_ = false;
};

}  // namespace semistar::detail
