#include "linear/sparse/scaled_jacobian.hpp"

#include <algorithm>

#include "linear/sparse/pattern.hpp"
#include "linear/sparse/sweep_order.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double mirror_rounding = 1e-13;  // Of an entry, or of the diagonal if the entry has cancelled.
constexpr double most_row_factor = 1e100;
constexpr int geometric_passes = 4;
constexpr double least_in_line =
    1e-5;  // Of its largest entry. Smaller ones, such as high powers, tell no units.
constexpr int most_ruiz_passes = 10;
constexpr double equilibrated = 2;  // Each row's and column's largest entry is within this factor of 1.

}  // namespace

bool ScaledJacobian::assign(const SparseMatrix& jacobian, bool expects_order) {
  const bool is_same = has_pattern_of(jacobian);
  if (is_same) {
    entries_.coeffs().setZero();
    for (Index e = 0; e < jacobian.nonZeros(); ++e) entries_.valuePtr()[places_[e]] = jacobian.valuePtr()[e];
  } else {
    given_starts_.assign(jacobian.outerIndexPtr(), jacobian.outerIndexPtr() + jacobian.cols() + 1);
    pad(jacobian, entries_, places_);
    mirror_.clear();
    order_.clear();
  }
  // The order takes longer than the scaling, and needs only the pattern.
  const bool is_side_by_side =
      expects_order && order_.empty() && context_.threads() > 1 && range_count(jacobian.nonZeros()) > 1;
  context_.parallel_for(is_side_by_side ? 2 : 1, [&](Index task, int /*thread*/) {
    task == 0 ? scale() : static_cast<void>(order());
  });
  return is_same;
}

bool ScaledJacobian::has_pattern_of(const SparseMatrix& jacobian) const {
  return std::ssize(given_starts_) == jacobian.cols() + 1 &&
         std::equal(given_starts_.begin(), given_starts_.end(), jacobian.outerIndexPtr()) &&
         std::equal(places_.begin(), places_.end(), jacobian.innerIndexPtr(),
                    [this](int place, int row) { return entries_.innerIndexPtr()[place] == row; });
}

void ScaledJacobian::scale() {
  if (mirror_.empty()) mirror_ = mirror_places(entries_);
  const Vector root_diagonal = entries_.diagonal().cwiseAbs().cwiseSqrt();
  scaling_.row.setOnes(entries_.rows());
  scaling_.is_symmetric = is_plainly_symmetric_ = is_mirrored(root_diagonal);
  if (!is_plainly_symmetric_) {
    find_row_factors();
    scaling_.is_symmetric = is_mirrored(root_diagonal);
    if (!scaling_.is_symmetric) scaling_.row.setOnes();
  }
  equilibrate();
}

const std::vector<int>& ScaledJacobian::order() {
  if (order_.empty()) order_ = choose_order(entries_);
  return order_;
}

// rowᵢ·Jᵢⱼ = rowⱼ·Jⱼᵢ fixes the factors along a spanning tree.
void ScaledJacobian::find_row_factors() {
  Vector& factor = scaling_.row;
  factor.setZero();
  const double* value = entries_.valuePtr();
  std::vector<int> queue;
  queue.reserve(factor.size());
  for (int root = 0, next = 0; root < factor.size(); ++root) {
    if (factor[root] != 0) continue;
    factor[root] = 1;
    for (queue.push_back(root); next < std::ssize(queue); ++next) {
      const int j = queue[next];
      for (int e = entries_.outerIndexPtr()[j]; e < entries_.outerIndexPtr()[j + 1]; ++e) {
        const int i = entries_.innerIndexPtr()[e];
        if (factor[i] != 0) continue;
        const double wanted = factor[j] * (value[mirror_[e]] / value[e]);
        if (!(std::abs(wanted) > 1 / most_row_factor && std::abs(wanted) < most_row_factor)) continue;
        factor[i] = wanted;
        queue.push_back(i);
      }
    }
  }
}

bool ScaledJacobian::is_mirrored(const Vector& root_diagonal) const {
  const Vector& factor = scaling_.row;
  const double* value = entries_.valuePtr();
  for (int j = 0; j < entries_.cols(); ++j) {
    for (int e = entries_.outerIndexPtr()[j]; entries_.innerIndexPtr()[e] < j; ++e) {
      const int i = entries_.innerIndexPtr()[e];
      const double entry = factor[i] * value[e];
      const double gap = std::abs(entry - factor[j] * value[mirror_[e]]);
      if (gap > mirror_rounding * std::abs(entry) && gap > mirror_rounding * root_diagonal[i] *
                                                               root_diagonal[j] *
                                                               std::sqrt(std::abs(factor[i] * factor[j])))
        return false;
    }
  }
  return true;
}

// Ruiz's method: each pass divides rows and columns by the roots of their largest entries. Many scalings
// end so, and which one it finds depends on the units given. So for constraints, the first passes go by the
// geometric mean of the largest and the least entry, which does not.
void ScaledJacobian::equilibrate() {
  const Index size = entries_.cols();
  scaling_.column.setOnes(size);
  Vector row_size(size);
  Vector column_size(size);
  const auto is_level = [](const Vector& sizes) {
    return (sizes.array() == 0 || (sizes.array() < equilibrated && sizes.array() > 1 / equilibrated)).all();
  };
  for (int pass = 0; pass < most_ruiz_passes + geometric_passes; ++pass) {
    heed_limits();
    const bool is_geometric = pass < geometric_passes && scaling_.is_symmetric && !is_plainly_symmetric_;
    for_ranges(context_, size, range_count(entries_.nonZeros()), [&](Range r) {
      is_geometric ? measure_columns<true>(r, column_size) : measure_columns<false>(r, column_size);
    });
    if (!scaling_.is_symmetric) measure_rows(row_size);
    if (!is_geometric && is_level(column_size) && (scaling_.is_symmetric || is_level(row_size))) break;
    for_ranges(context_, size, [&](Range r) {
      const auto to_step = [](auto sizes) {
        sizes = (sizes == 0).select(1, sizes);
        sizes = sizes.sqrt().inverse();  // Apart, so that it is done in vector lanes.
      };
      to_step(r(column_size).array());
      if (!scaling_.is_symmetric) to_step(r(row_size).array());
      r(scaling_.column).array() *= r(column_size).array();
      r(scaling_.row).array() *= r(scaling_.is_symmetric ? column_size : row_size).array();
    });
  }
  double* value = entries_.valuePtr();
  for_places(entries_,
             [&](int i, int j, int e) { value[e] = value[e] * scaling_.row[i] * scaling_.column[j]; });
}

template <bool Geometric>
void ScaledJacobian::measure_columns(Range columns, Vector& sizes) const {
  const int* start = entries_.outerIndexPtr();
  const int* row = entries_.innerIndexPtr();
  const double* value = entries_.valuePtr();
  for (Index j = columns.begin; j < columns.end; ++j) {
    double largest = 0;
    double least = infinity;
    for (int e = start[j]; e < start[j + 1]; ++e) {
      const double entry = std::abs(value[e] * scaling_.row[row[e]]);
      largest = std::max(largest, entry);
      if (Geometric && entry > 0 && row[e] != j) least = std::min(least, entry);
    }
    largest *= scaling_.column[j];
    sizes[j] = least < infinity
                   ? std::sqrt(largest * std::max(least * scaling_.column[j], least_in_line * largest))
                   : largest;
  }
}

void ScaledJacobian::measure_rows(Vector& sizes) const {
  sizes.setZero();
  for_places(entries_, [&](int i, int j, int e) {
    sizes[i] = std::max(sizes[i], std::abs(entries_.valuePtr()[e] * scaling_.row[i]) * scaling_.column[j]);
  });
}

}  // namespace semistar::detail
