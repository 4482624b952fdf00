#include "linear/low_rank_factor.hpp"

#include <algorithm>
#include <vector>

#include "platform/kernels.hpp"

namespace semistar::detail {
namespace {

using Signs = LowRankFactor::Signs;
using Columns = Eigen::Map<const Matrix>;

constexpr Index most_streams = 8;  // More of them at once defeat the prefetcher.

/// As it is in sparse regression. Single entries are then quicker to read than all of a factor.
bool is_mostly_zero(const Vector& v) { return 16 * (v.array() != 0).count() <= v.size(); }

/// sum += columns·factors. Columns with a factor of 0 are mostly skipped.
void combine_columns(const Columns& columns, const Vector& factors, Signs signs, Vector& sum) {
  for (Index k = 0, end = 0; k < columns.cols(); k = end) {
    end = k + 1;
    if (factors[k] == 0) continue;
    if (signs == Signs::dropped) {
      sum += factors[k] * columns.col(k).cwiseAbs();
      continue;
    }
    while (end < std::min(columns.cols(), k + most_streams) && factors[end] != 0) ++end;
    add_combination(&factors[k], end - k, columns.col(k).data(), sum.size(), sum.data(), sum.size());
  }
}

/// sum += columnsᵀ·v.
void add_dot_products(const Columns& columns, const Vector& v, Signs signs, Vector& sum) {
  if (is_mostly_zero(v)) {
    std::vector<Index> used;
    for (Index i = 0; i < v.size(); ++i) {
      if (v[i] != 0) used.push_back(i);
    }
    for (Index k = 0; k < columns.cols(); ++k) {
      for (const Index i : used)
        sum[k] += v[i] * (signs == Signs::kept ? columns(i, k) : std::abs(columns(i, k)));
    }
    return;
  }
  if (signs == Signs::kept)
    return fastest_kernels().add_dots(columns.data(), columns.cols(), v.data(), v.size(), sum.data());
  for (Index k = 0; k < columns.cols(); ++k) sum[k] += columns.col(k).cwiseAbs().dot(v);
}

}  // namespace

Vector LowRankFactor::squares_of_rows() const {
  Vector sums = Vector::Zero(rows_);
  const Vector weights = scale_.cwiseAbs2();
  if (is_by_rows_) {
    fastest_kernels().add_weighted_squares(entries_, rows_, weights.data(), rank(), sums.data());
  } else {
    for (Index k = 0; k < rank(); ++k) sums += weights[k] * stored().col(k).cwiseAbs2();
  }
  return sums;
}

void LowRankFactor::find_totals(const Vector& v, Signs signs, Vector& totals) const {
  totals.setZero(rank());
  (is_by_rows_ ? combine_columns : add_dot_products)(stored(), v, signs, totals);
  totals.array() *= scale_.array();
}

void LowRankFactor::spread(const Vector& totals, Signs signs, Vector& v) const {
  (is_by_rows_ ? add_dot_products : combine_columns)(stored(), totals.cwiseProduct(scale_), signs, v);
}

void LowRankFactor::spread_sizes(const Vector& totals, std::span<const int> rows, Vector& v) const {
  const Vector factors = totals.cwiseProduct(scale_);
  if (is_by_rows_) {
    for (const int i : rows) v[i] += stored().col(i).cwiseAbs().dot(factors);
    return;
  }
  for (Index k = 0; k < rank(); ++k) {
    for (const int i : rows) v[i] += factors[k] * std::abs(stored()(i, k));
  }
}

void LowRankFactor::gather_rows(std::span<const int> rows, Matrix& gathered) const {
  gathered.resize(std::ssize(rows), rank());
  const auto entries = unscaled();
  const Index strip = is_by_rows_ ? most_streams : gathered.rows();
  for (Index first = 0; first < gathered.rows(); first += strip) {
    const Index end = std::min(first + strip, gathered.rows());
    for (Index k = 0; k < rank(); ++k) {
      for (Index i = first; i < end; ++i) gathered(i, k) = scale_[k] * entries(rows[i], k);
    }
  }
}

Vector BorrowedLowRank::operator()(const Vector& v) const {
  Vector totals;
  Vector product = diagonal.cwiseProduct(v);
  factor.find_totals(v, Signs::kept, totals);
  factor.spread(totals, Signs::kept, product);
  return product;
}

}  // namespace semistar::detail
