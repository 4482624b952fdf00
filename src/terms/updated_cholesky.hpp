#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/kernels.hpp"

namespace semistar::detail {

/// M = RᵀR with R upper triangular, kept up to date in O(size²) as M changes.
class UpdatedCholesky {
 public:
  void reset(Index capacity) {
    stride_ = capacity;
    size_ = 0;
    if (std::ssize(entries_) < capacity * capacity) entries_.resize(capacity * capacity);
    if (std::ssize(spare_) < capacity) spare_.resize(capacity);
  }

  /// Makes room for a larger M, and keeps the present one.
  void grow(Index capacity) {
    if (capacity <= stride_) return;
    entries_.resize(std::max(std::ssize(entries_), capacity * capacity));
    spare_.resize(std::max(std::ssize(spare_), capacity));
    for (Index i = size_ - 1; i > 0; --i)
      std::copy_backward(row(i) + i, row(i) + size_, entries_.data() + i * capacity + size_);
    stride_ = capacity;
  }

  /// v ← R⁻ᵀv.
  void forward(double* v) const {
    for (Index i = 0; i < size_; ++i) {
      v[i] /= row(i)[i];
      add_scaled(-v[i], row(i) + i + 1, v + i + 1, size_ - i - 1);
    }
  }

  /// v ← R⁻¹v.
  void backward(double* v) const {
    for (Index i = size_ - 1; i >= 0; --i) {
      v[i] = (v[i] - dot(row(i) + i + 1, v + i + 1, size_ - i - 1)) / row(i)[i];
    }
  }

  /// Borders M with a column c, given R⁻ᵀc and the Schur complement of the new diagonal entry.
  void append(const double* reduced, double schur) {
    for (Index i = 0; i < size_; ++i) row(i)[size_] = reduced[i];
    row(size_)[size_] = std::sqrt(schur);
    ++size_;
  }

  /// Deletes row and column k of M.
  void remove(Index k) {
    std::copy(row(k) + k + 1, row(k) + size_, spare_.begin() + k);
    for (Index i = 0; i < k; ++i) std::copy(row(i) + k + 1, row(i) + size_, row(i) + k);
    for (Index i = k + 1; i < size_; ++i) std::copy(row(i) + i, row(i) + size_, row(i - 1) + i - 1);
    --size_;
    update(spare_.data(), k);
  }

  /// M += v·vᵀ, where v is zero before `first`. Overwrites v.
  void update(double* v, Index first = 0) {
    for (Index i = first; i < size_; ++i) {
      if (v[i] == 0) continue;
      const double length = std::sqrt(row(i)[i] * row(i)[i] + v[i] * v[i]);
      rotate(row(i)[i] / length, v[i] / length, row(i) + i, v + i, size_ - i);
    }
  }

  /// M −= v·vᵀ, given R⁻ᵀv and `rest` = 1 − ‖R⁻ᵀv‖² > 0.
  void downdate(const double* reduced, double rest) {
    std::fill_n(spare_.begin(), size_, 0.0);
    double length = std::sqrt(rest);
    for (Index i = size_ - 1; i >= 0; --i) {
      if (reduced[i] == 0) continue;
      const double longer = std::sqrt(length * length + reduced[i] * reduced[i]);
      rotate(length / longer, reduced[i] / longer, &spare_[i], row(i) + i, size_ - i);
      length = longer;
    }
  }

 private:
  [[nodiscard]] const double* row(Index i) const { return entries_.data() + i * stride_; }
  double* row(Index i) { return entries_.data() + i * stride_; }

  std::vector<double> entries_;
  std::vector<double> spare_;
  Index stride_ = 0;
  Index size_ = 0;
};

}  // namespace semistar::detail
