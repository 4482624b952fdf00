#include "linear/factors/dense_lu.hpp"

#include <array>

#include "linear/factors/product.hpp"
#include "linear/newton_system.hpp"
#include "platform/kernels.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double least_pivot = 1e-14;  // Beside entries of about 1, a smaller one is rounding.
// Products of blocks pay only beyond these sizes.
constexpr Index most_unblocked = 64;
constexpr Index narrow_panel = 12;
constexpr Index small_triangle = 12;

/// Near the middle, and so that the first part is whole tiles.
Index middle_of(Index begin, Index end) {
  return begin + ((end - begin) / 2 + tile_height - 1) / tile_height * tile_height;
}

}  // namespace

// Column by column, each updated by those before it; zeros cost nothing, which suits banded matrices.
bool DenseLu::factor_columns(Index begin, Index end, Index& reach) const {
  constexpr Index strip = 8;
  for (Index j = begin; j < end; ++j) {
    double* current = column(j);
    for (Index first = begin; first < j; first += strip) {
      const Index last = std::min(j, first + strip);
      std::array<double, strip> factors;
      bool any = false;
      for (Index k = first; k < last; ++k) {
        factors[k - first] = -current[k];
        if (current[k] == 0) continue;
        add_scaled(-current[k], column(k) + k + 1, current + k + 1, last - k - 1);
        any = true;
      }
      if (any)
        add_combination(factors.data(), last - first, column(first) + last, size, current + last,
                        reach - last);
    }
    Index nonzero = size;
    while (nonzero > reach && current[nonzero - 1] == 0) --nonzero;
    reach = std::max(nonzero, j + 1);
    Index pivot = j;
    for (Index i = j + 1; i < reach; ++i) {
      if (std::abs(current[i]) > std::abs(current[pivot])) pivot = i;
    }
    if (!(std::abs(current[pivot]) > least_pivot)) return false;
    pivots[j] = static_cast<int>(pivot);
    if (pivot != j) {
      for (Index k = begin; k < end; ++k) std::swap(column(k)[j], column(k)[pivot]);
    }
    const double inverse = 1 / current[j];
    for (Index i = j + 1; i < reach; ++i) current[i] *= inverse;
  }
  return true;
}

// Applies these pivots to the columns [begin, end).
void DenseLu::swap_rows(Index first_pivot, Index end_pivot, Index begin, Index end) const {
  while (first_pivot < end_pivot && pivots[first_pivot] == first_pivot) ++first_pivot;
  for (Index j = begin; j < end; ++j) {
    double* current = column(j);
    const double* next = column(std::min(j + 1, end - 1));
    for (Index k = first_pivot; k < end_pivot; ++k) {
      __builtin_prefetch(next + pivots[k]);  // The processor cannot foresee these places.
      std::swap(current[k], current[pivots[k]]);
    }
  }
}

// Multiplies these rows of the columns [begin, end) by the inverse of their block of L.
void DenseLu::solve_lower(Index first_row, Index end_row, Index begin, Index end) const {
  if (end_row - first_row <= small_triangle) {
    // Several columns at once, as each alone is one chain of dependent operations.
    constexpr Index together = 8;
    using Row = Eigen::Array<double, together, 1>;
    std::array<Row, small_triangle> rows;
    for (Index j = begin; j < end; j += together) {
      const Index count = std::min(together, end - j);
      for (Index i = first_row; i < end_row; ++i) {
        Row row;
        for (Index c = 0; c < together; ++c) row[c] = column(j + std::min(c, count - 1))[i];
        for (Index k = first_row; k < i; ++k) row -= column(k)[i] * rows[k - first_row];
        rows[i - first_row] = row;
        for (Index c = 0; c < together; ++c) column(j + std::min(c, count - 1))[i] = row[c];
      }
    }
    return;
  }
  Eigen::Map<Matrix> matrix(entries, size, size);
  const Index middle = middle_of(first_row, end_row);
  solve_lower(first_row, middle, begin, end);
  add_product(-1, matrix.block(middle, first_row, end_row - middle, middle - first_row),
              matrix.block(first_row, begin, middle - first_row, end - begin),
              matrix.block(middle, begin, end_row - middle, end - begin));
  solve_lower(middle, end_row, begin, end);
}

// The left half, then what it leaves of the right. So nearly all of the work is in large products.
bool DenseLu::factor_halves(Index begin, Index end, Index& reach) const {
  if (end - begin <= narrow_panel || size <= most_unblocked) return factor_columns(begin, end, reach);
  if (end - begin > most_unblocked) heed_limits();
  Eigen::Map<Matrix> matrix(entries, size, size);
  const Index middle = middle_of(begin, end);
  if (!factor_halves(begin, middle, reach)) return false;
  swap_rows(begin, middle, middle, end);
  // In a banded matrix, only a corner of the upper right block is not zero.
  Index top = begin;
  Index last = end;
  while (last > middle && matrix.col(last - 1).segment(begin, middle - begin).isZero(0)) --last;
  while (top < middle && matrix.row(top).segment(middle, last - middle).isZero(0)) ++top;
  solve_lower(top, middle, middle, last);
  add_product(-1, matrix.block(middle, top, reach - middle, middle - top),
              matrix.block(top, middle, middle - top, last - middle),
              matrix.block(middle, middle, reach - middle, last - middle));
  if (!factor_halves(middle, end, reach)) return false;
  swap_rows(middle, end, begin, middle);
  return true;
}

LinearOutcome DenseLu::factor() const {
  Index reach = 0;
  return LinearOutcome::unless(!factor_halves(0, size, reach), Breakdown::zero_pivot);
}

void DenseLu::solve(double* v, Side side) const {
  if (side == Side::plain) {
    for (Index j = 0; j < size; ++j) std::swap(v[j], v[pivots[j]]);
    for (Index j = 0; j < size; ++j) add_scaled(-v[j], column(j) + j + 1, v + j + 1, size - j - 1);
    for (Index j = size - 1; j >= 0; --j) {
      v[j] /= column(j)[j];
      add_scaled(-v[j], column(j), v, j);
    }
    return;
  }
  for (Index j = 0; j < size; ++j) v[j] = (v[j] - dot(column(j), v, j)) / column(j)[j];
  for (Index j = size - 1; j >= 0; --j) v[j] -= dot(column(j) + j + 1, v + j + 1, size - j - 1);
  for (Index j = size - 1; j >= 0; --j) std::swap(v[j], v[pivots[j]]);
}

}  // namespace semistar::detail
