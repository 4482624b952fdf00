#include "linear/sparse/sparse_solver.hpp"

#include <utility>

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
  // A row with a huge diagonal, as near a bound, counts by the error that it leaves in its unknown.
  weights_ = matrix.diagonal.cwiseAbs().cwiseMax(1).cwiseInverse();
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
      diagonal_factor_.analyze(matrix_->entries,
                               order_.empty() ? minimum_degree_order(matrix_->entries) : order_);
    is_analyzed_ = true;
    diagonal_factor_.factor(matrix_->entries, matrix_->signs, matrix_->is_symmetric, !accuracy.is_rough);
  } else {
    if (!fallbacks_[way]) fallbacks_[way] = way == matched ? make_matched_factor() : make_pivoting_factor();
    if (const LinearOutcome outcome = fallbacks_[way]->factor(matrix_->entries); !outcome) return outcome;
  }
  way_ = way;
  return {};
}

void SparseSolver::apply_factor(const Vector& rhs, Vector& solution, Side side) {
  way_ == on_diagonal ? diagonal_factor_.solve(rhs, solution, side)
                      : fallbacks_[way_]->solve(rhs, solution, side);
}

void SparseSolver::multiply(const Vector& v, Vector& product, Side side) const {
  if (side == Side::transposed || matrix_->is_symmetric) {
    multiply_transposed(matrix_->entries, v, product);
  } else {
    multiply_plain(matrix_->entries, v, product);
  }
}

// Leaves it weighted in `residual_`, and returns its norm.
double SparseSolver::find_residual(const Vector& rhs, Side side) {
  multiply(solution_, residual_, side);
  residual_ = weights_.cwiseProduct(rhs - residual_);
  return residual_.norm();
}

SparseSolver::Error SparseSolver::refine(const Vector& rhs, Side side, double goal) {
  const double size = weights_.cwiseProduct(rhs).norm();
  apply_factor(rhs, solution_, side);
  double error = find_residual(rhs, side);
  const auto rounding = [&] { return rounding_of_solution * solution_.norm(); };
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
  basis_.resize(most_gmres_steps);
  directions_.resize(most_gmres_steps);
  double error = residual_.norm();
  for (int k = 0; k < most_gmres_steps && error > goal; ++k) {
    Vector& direction = directions_[k];
    Vector& image = basis_[k];
    image = residual_.cwiseQuotient(weights_);
    apply_factor(image, direction, side);
    multiply(direction, image, side);
    image.array() *= weights_.array();
    for (int earlier = 0; earlier < k; ++earlier) {
      const double overlap = basis_[earlier].dot(image);
      image -= overlap * basis_[earlier];
      direction -= overlap * directions_[earlier];
    }
    const double length = image.norm();
    if (!(length > 0 && length < infinity)) return;
    image /= length;
    direction /= length;
    const double step = image.dot(residual_);
    solution_ += step * direction;
    residual_ -= step * image;
    error = residual_.norm();
  }
}

}  // namespace semistar::detail
