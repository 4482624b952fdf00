#include "linear/factors/dense_lu.hpp"

#include <array>

#include "linear/factors/product.hpp"
#include "linear/newton_system.hpp"
#include "platform/kernels.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double least_pivot = 1e-14;  // Beside entries of about 1, a smaller one is rounding.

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
      for (Index k = 0; k < size; ++k) std::swap(column(k)[j], column(k)[pivot]);
    }
    const double inverse = 1 / current[j];
    for (Index i = j + 1; i < reach; ++i) current[i] *= inverse;
  }
  return true;
}

LinearOutcome DenseLu::factor() const {
  const Index panel = size <= 400 ? size : 64;  // Panels pay once the matrix leaves the cache.
  Eigen::Map<Matrix> matrix(entries, size, size);
  Index reach = 0;
  for (Index begin = 0; begin < size; begin += panel) {
    if (begin > 0) heed_limits();
    const Index width = std::min(panel, size - begin);
    const Index end = begin + width;
    if (!factor_columns(begin, end, reach)) return Breakdown::zero_pivot;
    Index last = size;
    while (last > end && matrix.col(last - 1).segment(begin, width).isZero(0)) --last;
    for (Index j = end; j < last; ++j) {
      for (Index k = begin; k < end; ++k)
        add_scaled(-column(j)[k], column(k) + k + 1, column(j) + k + 1, end - k - 1);
    }
    add_product(-1, matrix.block(end, begin, reach - end, width), matrix.block(begin, end, width, last - end),
                matrix.block(end, end, reach - end, last - end));
  }
  return {};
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
