#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "platform/kernels.hpp"

namespace semistar::detail {

/// M = RᵀR with R upper triangular, kept up to date in O(size²) as M changes. Each row of R ends where
/// only zeros would follow, so a banded M costs no more than its band.
class UpdatedCholesky {
 public:
  void reset(Index capacity) {
    stride_ = size_ = 0;
    grow(capacity);
  }

  /// Makes room for a larger M, and keeps the present one.
  void grow(Index capacity) {
    if (capacity <= stride_) return;
    if (std::ssize(spare_) < capacity) {
      entries_.resize(capacity * capacity);
      spare_.resize(capacity);
      end_.resize(capacity);
      inverse_.resize(capacity);
    }
    for (Index i = size_ - 1; i > 0; --i)
      std::copy_backward(row(i) + i, row(i) + end_[i], entries_.data() + i * capacity + end_[i]);
    stride_ = capacity;
  }

  /// v ← R⁻ᵀv, where v counts as zero before `first`.
  void forward(double* v, Index first = 0) const {
    for (Index i = first; i < size_; ++i) {
      if (v[i] == 0) continue;
      v[i] *= inverse_[i];
      add_scaled(-v[i], row(i) + i + 1, v + i + 1, end_[i] - i - 1);
    }
  }

  /// v ← R⁻¹v.
  void backward(double* v) const {
    for (Index i = size_ - 1; i >= 0; --i) {
      v[i] = (v[i] - dot(row(i) + i + 1, v + i + 1, end_[i] - i - 1)) * inverse_[i];
    }
  }

  /// Borders M with a column c, given R⁻ᵀc from `first` on and the Schur complement of the new diagonal
  /// entry.
  void append(const double* reduced, double schur, Index first = 0) {
    for (Index i = first; i < size_; ++i) {
      if (reduced[i] == 0) continue;
      extend(i, size_);
      row(i)[end_[i]++] = reduced[i];
    }
    row(size_)[size_] = std::sqrt(schur);
    inverse_[size_] = 1 / row(size_)[size_];
    end_[size_] = size_ + 1;
    ++size_;
  }

  /// Deletes row and column k of M.
  void remove(Index k) {
    std::fill(std::copy(row(k) + k + 1, row(k) + end_[k], spare_.data() + k), spare_.data() + size_, 0.0);
    for (Index i = 0; i < k; ++i) {
      if (end_[i] > k) std::copy(row(i) + k + 1, row(i) + end_[i]--, row(i) + k);
    }
    for (Index i = k + 1; i < size_; ++i) {
      std::copy(row(i) + i, row(i) + end_[i], row(i - 1) + i - 1);
      end_[i - 1] = end_[i] - 1;
      inverse_[i - 1] = inverse_[i];
    }
    --size_;
    update(spare_.data(), k);
  }

  /// M += v·vᵀ, where v counts as zero before `first`. Overwrites v.
  void update(double* v, Index first = 0) {
    Index end = size_;
    while (end > first && v[end - 1] == 0) --end;
    for (Index i = first; i < end; ++i) {
      if (v[i] == 0) continue;
      end = extend(i, end);
      inverse_[i] = 1 / std::sqrt(row(i)[i] * row(i)[i] + v[i] * v[i]);
      rotate(row(i)[i] * inverse_[i], v[i] * inverse_[i], row(i) + i, v + i, end - i);
    }
  }

  /// M −= v·vᵀ, given R⁻ᵀv and `rest` = 1 − ‖R⁻ᵀv‖² > 0.
  void downdate(const double* reduced, double rest) {
    std::fill_n(spare_.begin(), size_, 0.0);
    double length = std::sqrt(rest);
    Index end = 0;
    for (Index i = size_ - 1; i >= 0; --i) {
      if (reduced[i] == 0) continue;
      end = extend(i, end);
      const double longer = std::sqrt(length * length + reduced[i] * reduced[i]);
      rotate(length / longer, reduced[i] / longer, &spare_[i], row(i) + i, end - i);
      inverse_[i] = 1 / row(i)[i];
      length = longer;
    }
  }

 private:
  [[nodiscard]] const double* row(Index i) const { return entries_.data() + i * stride_; }
  double* row(Index i) { return entries_.data() + i * stride_; }

  /// Pads row i with zeros up to `end` at least, and returns its end.
  Index extend(Index i, Index end) {
    if (end <= end_[i]) return end_[i];
    std::fill(row(i) + end_[i], row(i) + end, 0.0);
    return end_[i] = end;
  }

  std::vector<double> entries_;
  std::vector<double> inverse_;  // Of the diagonal: a division would hold up each step of a solve.
  std::vector<double> spare_;
  std::vector<Index> end_;
  Index stride_ = 0;
  Index size_ = 0;
};

}  // namespace semistar::detail
