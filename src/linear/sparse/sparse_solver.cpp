#include "linear/sparse/sparse_solver.hpp"

#include <utility>

#include "core/ranges.hpp"
#include "linear/sparse/pattern.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// Residuals, as a share of the right-hand side.
constexpr double exact_goal = 1e-13;
constexpr double exact_enough = 1e-9;   // A larger one calls for a surer factorisation.
constexpr double unsolved = 1e-3;       // A pivot that only rounding kept from zero leaves more.
constexpr double roughly_solved = 0.5;  // If the rest is rounding, a caller that iterates still gains.

constexpr double rounding_of_solution = 1e-15;
constexpr int most_gmres_steps = 8;  // Good factors need two or three, and poor ones many.
constexpr int most_gmres_cycles = 3;
constexpr double least_gmres_gain = 0.1;  // Of a cycle.
constexpr Index tiny_system = 40;         // Pivoting takes microseconds.
constexpr int most_diagonal_misses = 2;   // After so many, the diagonal is not tried for exact solves.

}  // namespace

void SparseSolver::expect_pattern(std::span<const int> order) {
  order_.assign(order.begin(), order.end());
  is_analyzed_ = false;
}

void SparseSolver::take(const ScaledMatrix& matrix) {
  matrix_ = &matrix;
  way_ = none;
}

LinearOutcome SparseSolver::solve(Vector& v, Side side, Accuracy accuracy) {
  if (way_ == none) {
    Way first = on_diagonal;
    if (!accuracy.is_rough && !matrix_->is_symmetric && diagonal_misses_ >= most_diagonal_misses)
      first = matched;
    if (!accuracy.is_rough && v.size() <= tiny_system) first = pivoting;
    if (const LinearOutcome outcome = factor_in(first, accuracy); !outcome) return outcome;
  }
  if (accuracy.forcing == infinity) {
    apply_factor(v, solution_, side);
    v.swap(solution_);
    return {};
  }
  const Way last = !accuracy.is_rough ? pivoting : matrix_->is_symmetric ? on_diagonal : matched;
  while (true) {
    const Error error = refine(v, side, accuracy.is_rough ? accuracy.forcing : exact_goal);
    const bool is_enough = error.share <= (accuracy.is_rough ? unsolved : exact_enough) || error.is_rounding;
    if (way_ == on_diagonal && !accuracy.is_rough) diagonal_misses_ = is_enough ? 0 : diagonal_misses_ + 1;
    if (is_enough || way_ >= last) {
      v.swap(solution_);
      return LinearOutcome::unless(
          !(error.share <= (accuracy.is_rough && error.is_rounding ? roughly_solved : unsolved)),
          Breakdown::no_solution);
    }
    if (const LinearOutcome outcome = factor_in(static_cast<Way>(way_ + 1), accuracy); !outcome)
      return outcome;
  }
}

LinearOutcome SparseSolver::factor_in(Way way, Accuracy accuracy) {
  heed_limits();
  way_ = none;
  if (way == on_diagonal) {
    if (!is_analyzed_)
      diagonal_factor_.analyze(matrix_->off_diagonal,
                               order_.empty() ? minimum_degree_order(matrix_->off_diagonal) : order_);
    is_analyzed_ = true;
    diagonal_factor_.factor(*matrix_, !accuracy.is_rough);
  } else {
    if (!fallbacks_[way])
      fallbacks_[way] = way == matched ? make_matched_factor(context_) : make_pivoting_factor();
    if (const LinearOutcome outcome = fallbacks_[way]->factor(matrix_->whole()); !outcome) return outcome;
  }
  way_ = way;
  return {};
}

void SparseSolver::apply_factor(const Vector& rhs, Vector& solution, Side side) {
  way_ == on_diagonal ? diagonal_factor_.solve(rhs, solution, side)
                      : fallbacks_[way_]->solve(rhs, solution, side);
}

void SparseSolver::multiply(const Vector& v, Vector& product, Side side) {
  const SparseMatrix& entries = matrix_->off_diagonal;
  const bool is_by_columns = side == Side::transposed || matrix_->is_symmetric;
  is_by_columns ? product.resize(v.size()) : multiply_plain(entries, v, product);
  for_ranges(context_, v.size(), range_count(entries.nonZeros()), [&](Range r) {
    if (is_by_columns) multiply_columns(entries, r.begin, r.end, v, product);
    r(product) += r(matrix_->diagonal).cwiseProduct(r(v));
  });
}

// Of the rows in a residual's norm. A row with a huge diagonal, as near a bound, counts by the error that it
// leaves in its unknown.
auto SparseSolver::weights() const { return matrix_->diagonal.cwiseAbs().cwiseMax(1).cwiseInverse(); }

// Leaves it weighted in `residual_`, and returns its norm.
double SparseSolver::find_residual(const Vector& rhs, Side side) {
  multiply(solution_, residual_, side);
  const auto row_weights = weights();
  return std::sqrt(sum_ranges(context_, rhs.size(), [&](Range r) {
    r(residual_) = r(row_weights).cwiseProduct(r(rhs) - r(residual_));
    return r(residual_).squaredNorm();
  }));
}

SparseSolver::Error SparseSolver::refine(const Vector& rhs, Side side, double goal) {
  const auto norm = [&](const auto& v) {
    return std::sqrt(sum_ranges(context_, v.size(), [&](Range r) { return r(v).squaredNorm(); }));
  };
  const double size = norm(weights().cwiseProduct(rhs));
  apply_factor(rhs, solution_, side);
  double error = find_residual(rhs, side);
  const auto rounding = [&] { return rounding_of_solution * norm(solution_); };
  for (int cycle = 0; cycle < most_gmres_cycles && error > goal * size && error > rounding(); ++cycle) {
    heed_limits();
    before_ = solution_;
    improve_by_gmres(side, std::max(goal * size, rounding()));
    const double previous = std::exchange(error, find_residual(rhs, side));
    if (!(error < previous)) {
      solution_.swap(before_);
      error = previous;
    }
    if (error > least_gmres_gain * previous) break;
  }
  return {error == 0 ? 0 : error / size, error <= 10 * rounding() && error < infinity};
}

// In the form of the generalised conjugate residual method: the images of the directions are kept
// orthonormal.
void SparseSolver::improve_by_gmres(Side side, double goal) {
  const auto row_weights = weights();
  basis_.resize(most_gmres_steps);
  directions_.resize(most_gmres_steps);
  double error = residual_.norm();
  for (int k = 0; k < most_gmres_steps && error > goal; ++k) {
    Vector& direction = directions_[k];
    Vector& image = basis_[k];
    resize_large(image, residual_.size());
    resize_large(direction, residual_.size());
    for_ranges(context_, image.size(),
               [&](Range r) { r(image) = r(residual_).cwiseQuotient(r(row_weights)); });
    apply_factor(image, direction, side);
    multiply(direction, image, side);
    // Each pass also takes the product that the next needs.
    const auto next_product = [&](int earlier, Range r) { return r(basis_[earlier]).dot(r(image)); };
    double product = sum_ranges(context_, image.size(), [&](Range r) {
      r(image).array() *= r(row_weights).array();
      return next_product(0, r);
    });
    for (int earlier = 0; earlier < k; ++earlier) {
      product = sum_ranges(context_, image.size(), [&](Range r) {
        r(image) -= product * r(basis_[earlier]);
        r(direction) -= product * r(directions_[earlier]);
        return next_product(earlier + 1, r);
      });
    }
    const double length = std::sqrt(product);
    if (!(length > 0 && length < infinity)) return;
    const double step = sum_ranges(context_, image.size(), [&](Range r) {
      r(image) /= length;
      r(direction) /= length;
      return r(image).dot(r(residual_));
    });
    error = std::sqrt(sum_ranges(context_, image.size(), [&](Range r) {
      r(solution_) += step * r(direction);
      r(residual_) -= step * r(image);
      return r(residual_).squaredNorm();
    }));
  }
}

}  // namespace semistar::detail
