#pragma once

#include <span>

#include "semistar/types.hpp"

// Most columns of a network's factor have a few entries, and finding where their products go would cost more
// than the arithmetic. So those places are listed, and each height has loops of a fixed length.
namespace semistar::detail {

inline constexpr int most_thin_height = 24;  // The list of places grows with its square.

/// Neighbouring columns of one height. Each begins with its diagonal.
struct ThinRun {
  int first;  ///< Column.
  int count;
  int height;
  int panel;   ///< Where its entries begin,
  int rows;    ///< and its rows below the diagonal,
  int places;  ///< and the places of the entries (i, j) for each pair j ≤ i of those rows.
};

/// The diagonal of a factorisation. An entry of it starts as that of the matrix.
struct Pivots {
  /// Two pivots in a row of this size leave a few digits. It is near the root of the rounding unit.
  static constexpr double least = 1e-9;
  static constexpr double cancelled = 1e-15;  ///< Beside entries of about 1, a smaller pivot is rounding.

  /// Adds what the earlier columns have changed, and returns the inverse.
  [[nodiscard]] double settle(Index k, double change) const {
    double pivot = values[k] + change;
    if (!(std::abs(pivot) > cancelled)) pivot = signs[order[k]] * least;
    values[k] = pivot;
    return 1 / pivot;
  }

  double* values;
  const double* signs;  ///< That each should have, in the matrix's order.
  const int* order;
};

/// Factors these columns and updates the later ones. A diagonal entry comes with what its pivot loses, and is
/// left as the pivot's inverse. For a symmetric matrix, `right` is null.
void eliminate_thin(std::span<const ThinRun> runs, const int* places, const Pivots& pivots, double* left,
                    double* right);

/// Their steps of x ← L⁻¹x, and of x ← L⁻ᵀD⁻¹x.
void forward_thin(std::span<const ThinRun> runs, const int* rows, const double* triangle, double* x);
void backward_thin(std::span<const ThinRun> runs, const int* rows, const double* triangle, double* x);

}  // namespace semistar::detail
