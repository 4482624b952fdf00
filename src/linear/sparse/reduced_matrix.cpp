#include "linear/sparse/reduced_matrix.hpp"

#include "linear/sparse/pattern.hpp"

namespace semistar::detail {

void ReducedMatrix::expect_jacobian(bool has_same_pattern) {
  has_values_ = false;
  if (!has_same_pattern) fixed_.clear();
}

bool ReducedMatrix::assemble(ScaledJacobian& jacobian, const Shift& shift, const Subspace& subspace) {
  if (subspace.row_count() > 0) {
    SparseMatrix before;
    before.swap(matrix_.entries);
    lay_out(jacobian, subspace);
    copy_values(jacobian);
    matrix_.is_symmetric = jacobian.is_plainly_symmetric();
    add_rows(shift, subspace);
    fixed_.clear();
    order_.clear();
    return !same_pattern(before, matrix_.entries);
  }
  const bool is_new = fixed_ != subspace.fixed;
  if (is_new) lay_out(jacobian, subspace);
  if (is_new || !has_values_) copy_values(jacobian);
  const std::span<const int> free = layout_.free();
  for (Index k = 0; k < std::ssize(free); ++k) {
    const double added =
        (shift[free[k]] + subspace.curvature_at(free[k])) * row_factor_[k] * column_factor_[k];
    matrix_.entries.valuePtr()[diagonal_places_[k]] = matrix_.diagonal[k] = own_diagonal_[k] + added;
  }
  return is_new;
}

// The Jacobian's part.
void ReducedMatrix::lay_out(ScaledJacobian& jacobian, const Subspace& subspace) {
  layout_.build(subspace);
  fixed_ = subspace.fixed;
  const SparseMatrix& whole = jacobian.entries();
  const std::span<const int> free = layout_.free();
  SparseMatrix& entries = matrix_.entries;
  entries.resize(std::ssize(free), std::ssize(free));
  entries.resizeNonZeros(whole.nonZeros());
  sources_.resize(whole.nonZeros());
  diagonal_places_.resize(free.size());
  int count = 0;
  for (int k = 0; k < std::ssize(free); ++k) {
    for (int e = whole.outerIndexPtr()[free[k]]; e < whole.outerIndexPtr()[free[k] + 1]; ++e) {
      const int row = layout_.position(whole.innerIndexPtr()[e]);
      if (row == k) diagonal_places_[k] = count;
      entries.innerIndexPtr()[count] = row;
      sources_[count] = e;
      count += row >= 0 ? 1 : 0;
    }
    entries.outerIndexPtr()[k + 1] = count;
  }
  entries.resizeNonZeros(count);
  order_.clear();
  if (subspace.row_count() > 0) return;
  for (const int i : jacobian.order()) {
    if (layout_.position(i) >= 0) order_.push_back(layout_.position(i));
  }
}

void ReducedMatrix::copy_values(const ScaledJacobian& jacobian) {
  double* values = matrix_.entries.valuePtr();
  for (Index e = 0; e < matrix_.entries.nonZeros(); ++e)
    values[e] = jacobian.entries().valuePtr()[sources_[e]];
  const std::span<const int> free = layout_.free();
  for (Vector* vector : {&own_diagonal_, &row_factor_, &column_factor_, &matrix_.diagonal})
    vector->resize(std::ssize(free));
  for (Index k = 0; k < std::ssize(free); ++k) {
    own_diagonal_[k] = values[diagonal_places_[k]];
    row_factor_[k] = jacobian.scaling().row[free[k]];
    column_factor_[k] = jacobian.scaling().column[free[k]];
  }
  matrix_.signs = row_factor_.cwiseSign();
  matrix_.is_symmetric = jacobian.scaling().is_symmetric;
  has_values_ = true;
}

void ReducedMatrix::add_rows(const Shift& shift, const Subspace& subspace) {
  const Index free = std::ssize(layout_.free());
  const Index size = layout_.size();
  std::vector<Eigen::Triplet<double>> triplets;
  layout_.add_terms(shift, subspace, [&](int i, int j, double value) { triplets.emplace_back(i, j, value); });
  SparseMatrix added(size, size);
  added.setFromTriplets(triplets.begin(), triplets.end());

  Vector row_size = Vector::Zero(size);
  Vector column_size = row_size;
  for_places(added, [&](int i, int j, int e) {
    const double entry = added.valuePtr()[e];
    if (j < free) row_size[i] = std::max(row_size[i], std::abs(entry * column_factor_[j]));
    if (i < free) column_size[j] = std::max(column_size[j], std::abs(entry * row_factor_[i]));
  });
  const auto extend = [&](Vector& factors, const Vector& sizes) {
    factors.conservativeResize(size);
    factors.tail(size - free) = (sizes.array() > 0).select(sizes.cwiseInverse(), 1).tail(size - free);
  };
  extend(row_factor_, row_size);
  extend(column_factor_, column_size);
  for_places(added, [&](int i, int j, int e) { added.valuePtr()[e] *= row_factor_[i] * column_factor_[j]; });

  matrix_.entries.conservativeResize(size, size);
  matrix_.entries += added;
  matrix_.diagonal = matrix_.entries.diagonal();
  matrix_.signs = row_factor_.cwiseSign();
  matrix_.signs.tail(size - free).setConstant(-1);
}

void ReducedMatrix::gather(const Vector& full, Side side, Vector& reduced) const {
  layout_.gather(full, reduced);
  reduced.array() *= (side == Side::plain ? row_factor_ : column_factor_).array();
}

LinearOutcome ReducedMatrix::scatter(Vector& reduced, Side side, Vector& full) const {
  reduced.array() *= (side == Side::plain ? column_factor_ : row_factor_).array();
  return layout_.scatter(reduced, full);
}

}  // namespace semistar::detail
