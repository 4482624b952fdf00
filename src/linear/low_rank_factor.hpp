#pragma once

#include <memory>
#include <span>

#include "semistar/jacobian.hpp"

namespace semistar::detail {

/// An n×m factor F = entries·diag(scale), whose entries are stored elsewhere, by rows or by columns. Each
/// operation reads them in the order in which they lie, as the factor may be far larger than the cache.
class LowRankFactor {
 public:
  enum class Signs { kept, dropped };

  LowRankFactor() = default;
  explicit LowRankFactor(const Matrix& matrix)
      : LowRankFactor(matrix.data(), matrix.rows(), false, Vector::Ones(matrix.cols())) {}
  LowRankFactor(const double* entries, Index rows, bool is_by_rows, Vector scale)
      : entries_(entries), rows_(rows), is_by_rows_(is_by_rows), scale_(std::move(scale)) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index rank() const { return scale_.size(); }
  [[nodiscard]] auto column(Index k) const { return scale_[k] * unscaled().col(k); }

  [[nodiscard]] Vector squares_of_rows() const;

  /// totals = Fᵀv, or |F|ᵀv.
  void find_totals(const Vector& v, Signs signs, Vector& totals) const;

  /// v += F·totals, or |F|·totals.
  void spread(const Vector& totals, Signs signs, Vector& v) const;

  /// v += |F|·totals in these rows.
  void spread_sizes(const Vector& totals, std::span<const int> rows, Vector& v) const;

  void gather_rows(std::span<const int> rows, Matrix& gathered) const;

 private:
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;

  [[nodiscard]] Eigen::Map<const Matrix, 0, Strides> unscaled() const {
    return {entries_, rows_, rank(), is_by_rows_ ? Strides(1, rank()) : Strides(rows_, 1)};
  }

  /// Its columns are the rows or the columns of the entries, whichever are contiguous.
  [[nodiscard]] Eigen::Map<const Matrix> stored() const {
    return {entries_, is_by_rows_ ? rank() : rows_, is_by_rows_ ? rows_ : rank()};
  }

  const double* entries_ = nullptr;
  Index rows_ = 0;
  bool is_by_rows_ = false;
  Vector scale_;
};

/// J = diag(diagonal) + F·Fᵀ, for a front end whose factor would cost more to copy than to use. It travels as
/// the product of a `MatrixFree` Jacobian, in which `Linearization` finds it.
struct BorrowedLowRank {
  Vector diagonal;
  LowRankFactor factor;
  std::shared_ptr<const void> owner;  ///< Of the entries, which must not change.
  Vector squares_of_rows = factor.squares_of_rows();

  Vector operator()(const Vector& v) const;

  /// Null for any other Jacobian.
  static const BorrowedLowRank* within(const Jacobian& jacobian) {
    const auto* products = std::get_if<MatrixFree>(&jacobian);
    return products != nullptr ? products->multiply.target<BorrowedLowRank>() : nullptr;
  }
};

}  // namespace semistar::detail
