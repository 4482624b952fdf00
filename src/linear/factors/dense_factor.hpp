#pragma once

#include "linear/factors/bordered.hpp"
#include "linear/factors/dense_lu.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {

/// A square matrix, equilibrated and factored, so that "singular" does not depend on units.
class DenseFactor {
 public:
  /// Arbitrary entries, to be set before `factor`.
  Eigen::Map<Matrix> start(Index size) {
    if (entries_.size() < size * size) resize_large(entries_, size * size);
    pivots_.resize(size);
    return {entries_.data(), size, size};
  }

  LinearOutcome factor() {
    const Index size = std::ssize(pivots_);
    if (size == 0) return {};
    Eigen::Map<Matrix> matrix(entries_.data(), size, size);
    row_scale_.setZero(size);
    for (Index j = 0; j < size; ++j) row_scale_ = row_scale_.cwiseMax(matrix.col(j).cwiseAbs());
    row_scale_ = row_scale_.cwiseInverse();
    column_scale_.resize(size);
    for (Index j = 0; j < size; ++j) {
      matrix.col(j).array() *= row_scale_.array();
      column_scale_[j] = 1 / matrix.col(j).cwiseAbs().maxCoeff();
      matrix.col(j) *= column_scale_[j];
    }
    if (!row_scale_.allFinite() || !column_scale_.allFinite()) return Breakdown::zero_line;
    return lu().factor();
  }

  void solve(Vector& v, Side side) {
    if (v.size() == 0) return;
    v.array() *= (side == Side::plain ? row_scale_ : column_scale_).array();
    lu().solve(v.data(), side);
    v.array() *= (side == Side::plain ? column_scale_ : row_scale_).array();
  }

 private:
  DenseLu lu() { return {entries_.data(), pivots_.data(), std::ssize(pivots_)}; }

  Vector entries_;
  std::vector<int> pivots_;
  Vector row_scale_;
  Vector column_scale_;
};

/// A Newton system as one dense matrix in the free coordinates and the subspace's rows.
class DenseBorderedSolver {
 public:
  LinearOutcome factor(const Shift& shift, const Subspace& subspace, NewtonSystem& system) {
    layout_.build(subspace);
    Eigen::Map<Matrix> matrix = factor_.start(layout_.size());
    const Index count = std::ssize(layout_.free());
    matrix.rightCols(matrix.cols() - count).setZero();
    matrix.bottomRows(matrix.rows() - count).setZero();
    system.fill_block(layout_.free(), matrix.topLeftCorner(count, count));
    layout_.add_terms(shift, subspace, [&](int i, int j, double value) { matrix(i, j) += value; });
    return factor_.factor();
  }

  LinearOutcome solve(Vector& w, Side side) {
    layout_.gather(w, reduced_);
    factor_.solve(reduced_, side);
    return layout_.scatter(reduced_, w);
  }

 private:
  BorderedLayout layout_;
  DenseFactor factor_;
  Vector reduced_;
};

}  // namespace semistar::detail
