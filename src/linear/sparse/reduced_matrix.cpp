#include "linear/sparse/reduced_matrix.hpp"

#include <utility>

#include "core/ranges.hpp"
#include "linear/sparse/pattern.hpp"

namespace semistar::detail {
namespace {

constexpr Index most_held_for_each_free = 3;  // Beyond that, the solves lose more than an analysis costs.

}  // namespace

void ReducedMatrix::expect_jacobian(bool has_same_pattern) {
  fixed_.clear();
  if (!has_same_pattern) left_out_.clear();
}

bool ReducedMatrix::assemble(ScaledJacobian& jacobian, const Shift& shift, const Subspace& subspace,
                             bool may_keep_pattern) {
  if (subspace.row_count() > 0) {
    SparseMatrix before;
    before.swap(matrix_.off_diagonal);
    left_out_ = fixed_ = subspace.fixed;
    lay_out(jacobian, subspace);
    copy_values(jacobian);
    matrix_.is_symmetric = jacobian.is_plainly_symmetric();
    add_rows(shift, subspace);
    expect_jacobian(false);
    return !same_pattern(before, matrix_.off_diagonal);
  }
  bool is_new = false;
  if (fixed_ != subspace.fixed) {
    fixed_ = subspace.fixed;
    is_new = choose_left_out(may_keep_pattern);
    if (is_new) lay_out(jacobian, subspace);
    copy_values(jacobian);
  }
  const std::span<const int> held = layout_.free();
  for_each_index(context_, std::ssize(held), [&](Index k) {
    const int i = held[k];
    const double added = (shift[i] + subspace.curvature_at(i)) * row_factor_[k] * column_factor_[k];
    matrix_.diagonal[k] = fixed_[i] != 0 ? 1 : own_diagonal_[k] + added;
  });
  return is_new;
}

// Returns whether they have changed. A pattern that is worth keeping only grows, so that it soon serves all
// faces nearby.
bool ReducedMatrix::choose_left_out(bool may_keep_pattern) {
  if (left_out_ == fixed_) return false;
  if (may_keep_pattern && !left_out_.empty()) {
    for (std::size_t i = 0; i < fixed_.size(); ++i) left_out_[i] = fixed_[i] != 0 ? left_out_[i] : 0;
    const Index held = std::count(left_out_.begin(), left_out_.end(), 0);
    if (held <= most_held_for_each_free * std::count(fixed_.begin(), fixed_.end(), 0))
      return held > layout_.size();
  }
  left_out_ = fixed_;
  return true;
}

// The Jacobian's part.
void ReducedMatrix::lay_out(ScaledJacobian& jacobian, const Subspace& subspace) {
  layout_.build(subspace, left_out_);
  const SparseMatrix& whole = jacobian.entries();
  const std::span<const int> free = layout_.free();
  SparseMatrix& entries = matrix_.off_diagonal;
  entries.resize(std::ssize(free), std::ssize(free));
  resize_entries(entries, whole.nonZeros());
  resize_large(sources_, whole.nonZeros());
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
  mirror_.clear();
  if (subspace.row_count() > 0) return;
  for (const int i : jacobian.order()) {
    if (layout_.position(i) >= 0) order_.push_back(layout_.position(i));
  }
}

void ReducedMatrix::copy_values(const ScaledJacobian& jacobian) {
  const std::span<const int> held = layout_.free();
  for (Vector* vector : {&own_diagonal_, &row_factor_, &column_factor_, &matrix_.signs, &matrix_.diagonal})
    vector->resize(std::ssize(held));
  const double* given = jacobian.entries().valuePtr();
  const int* start = matrix_.off_diagonal.outerIndexPtr();
  double* values = matrix_.off_diagonal.valuePtr();
  for_ranges(context_, std::ssize(held), [&](Range r) {
    for (int e = start[r.begin]; e < start[r.end]; ++e) values[e] = given[sources_[e]];
  });
  if (left_out_ != fixed_) {
    if (mirror_.empty()) mirror_ = mirror_places(matrix_.off_diagonal);
    for (Index k = 0; k < std::ssize(held); ++k) {
      if (fixed_[held[k]] == 0) continue;
      for (int e = start[k]; e < start[k + 1]; ++e) values[e] = values[mirror_[e]] = 0;
    }
  }
  for_each_index(context_, std::ssize(held), [&](Index k) {
    const double share = fixed_[held[k]] == 0 ? 1 : 0;
    own_diagonal_[k] = std::exchange(values[diagonal_places_[k]], 0);
    row_factor_[k] = share * jacobian.scaling().row[held[k]];
    column_factor_[k] = share * jacobian.scaling().column[held[k]];
    matrix_.signs[k] = std::copysign(1.0, row_factor_[k]);
  });
  matrix_.is_symmetric = jacobian.scaling().is_symmetric;
  ++matrix_.edition;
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

  matrix_.off_diagonal.conservativeResize(size, size);
  SparseMatrix whole = matrix_.off_diagonal + added;
  matrix_.take(whole);
  matrix_.diagonal.head(free) += own_diagonal_;
  matrix_.signs = row_factor_.cwiseSign();
  matrix_.signs.tail(size - free).setConstant(-1);
}

void ReducedMatrix::gather(const Vector& full, Side side, Vector& reduced) {
  const Vector& factor = side == Side::plain ? row_factor_ : column_factor_;
  const std::span<const int> held = layout_.free();
  reduced.resize(layout_.size());
  reduced.tail(layout_.size() - std::ssize(held)).setZero();
  for_each_index(context_, std::ssize(held), [&](Index k) {
    const double entry = full[held[k]];
    reduced[k] = (factor[k] != 0 ? entry : 0) * factor[k];
  });
}

LinearOutcome ReducedMatrix::scatter(const Vector& reduced, Side side, Vector& full) {
  const Vector& factor = side == Side::plain ? column_factor_ : row_factor_;
  const double zero_if_finite = sum_ranges(context_, full.size(), [&](Range r) {
    for (Index i = r.begin; i < r.end; ++i) {
      const int k = layout_.position(i);
      full[i] = k >= 0 ? reduced[k] * factor[k] + 0.0 : 0;  // Without −0.
    }
    return (r(full) * 0.0).sum();
  });
  const bool is_finite =
      zero_if_finite == 0 && reduced.tail(layout_.size() - std::ssize(layout_.free())).allFinite();
  return LinearOutcome::unless(!is_finite, Breakdown::overflow);
}

}  // namespace semistar::detail
