#pragma once

#include <vector>

#include "methods/engine/engine.hpp"

namespace semistar::detail {

inline constexpr double rounding_of_row = 16 * 0x1p-52;  // A residual below this share of its row's terms.
inline constexpr double tiniest_size = 1e-290;  // Smaller sizes are underflow, and their inverses overflow.

// In a direction in which the Newton system is singular, a settled point has at most this residual, as a
// share of the terms. It sets the shift that makes the system regular.
inline constexpr double singular_residual = 1e-14;

/// The size of each row of f + ∂q at the point d: |J|·|d| + |f| + |d*|. It changes with the row's units just
/// as the residual does.
class RowSizes {
 public:
  /// The quick way, which may leave out |J|·|d| for the rows of fixed coordinates.
  RowSizes(Engine& engine, const Vector& value_at_d);

  /// The thorough way, which also follows the constraints that bind. Returns whether the constraints hold.
  bool follow_links(const Vector& value_at_d);

  /// For an affine f that has constraints as rows, with no entry on the diagonal. Such a row may hold nothing
  /// but noise, as 0 = 0.1 + 0.2 − 0.3 does. If it is off by no more than its unknowns' neighbours pass on,
  /// it gets their size, and its entry of v is set to 0.
  void excuse_noise(Vector& v);

  /// The largest share of its terms by which a row is off.
  [[nodiscard]] double backward_error(const Vector& v) const;

  [[nodiscard]] const Vector& terms() const { return *terms_; }

 private:
  friend class UnknownSizes;
  void add_forces(const Vector& value_at_d);

  Engine& engine_;
  Loan terms_;
  Vector coordinate_sizes_;  // Empty unless links were followed.
};

/// The size of each unknown: itself, or what it would have to be to matter in the rows that are equations.
class UnknownSizes {
 public:
  /// An unknown is idle if it adds at most `most_idle_share` to its rows.
  UnknownSizes(RowSizes& rows, double most_idle_share);

  /// v ← (J + H + shift)⁻¹v on W. The shift keeps a singular direction to this share of the sizes, if the
  /// residual in it is negligible.
  LinearOutcome apply_inverse(Vector& v, double share);

  /// Whether no entry of the step is above this share of its unknown's size.
  [[nodiscard]] bool dwarf(const Vector& step, double share) const;

  /// The same, where an unknown that is 0 in rows of zeros, as a price is amid free supply, has no size of
  /// its own. Its step is only what its neighbours pass on, so it takes their size.
  [[nodiscard]] bool dwarf_but_for_noise(const Vector& step, double share) const;

  [[nodiscard]] const Vector& unit() const { return *unit_; }
  [[nodiscard]] const std::vector<Index>& idle() const { return idle_; }
  Loan take_unit() { return std::move(unit_); }

 private:
  RowSizes& rows_;
  Engine& engine_;
  Loan unit_;
  std::vector<Index> idle_;
};

}  // namespace semistar::detail
