#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include "linear/factors/sparse_factor.hpp"

namespace semistar::detail {

struct SparseFactor::State {
  enum class Analysed { nothing, cholesky, lu };
  Eigen::SimplicialLLT<SparseMatrix> cholesky;
  Eigen::SparseLU<SparseMatrix> lu;
  Analysed analysed = Analysed::nothing;
};

SparseFactor::SparseFactor() : state_(std::make_unique<State>()) {}

SparseFactor::~SparseFactor() = default;

// Eigen orders each matrix itself. The flops are those of a planar mesh.
// NOLINTNEXTLINE(readability-convert-member-functions-to-static): the other backend has state.
SparseFactor::Ordering SparseFactor::order(const SparseMatrix& symmetric) {
  return {{}, 30 * std::pow(static_cast<double>(symmetric.rows()), 1.5)};
}

LinearOutcome SparseFactor::cholesky(const SparseMatrix& matrix, std::span<const int> /*order*/,
                                     bool same_pattern) {
  State& s = *state_;
  if (!same_pattern || s.analysed != State::Analysed::cholesky) s.cholesky.analyzePattern(matrix);
  s.analysed = State::Analysed::cholesky;
  s.cholesky.factorize(matrix);
  if (s.cholesky.info() != Eigen::Success) return Breakdown::not_definite;
  const Vector pivots = s.cholesky.matrixL().nestedExpression().diagonal();
  return LinearOutcome::unless(!(pivots.minCoeff() > 1e-7 * pivots.maxCoeff()), Breakdown::zero_pivot);
}

LinearOutcome SparseFactor::lu(const SparseMatrix& matrix, bool same_pattern) {
  State& s = *state_;
  if (!same_pattern || s.analysed != State::Analysed::lu) s.lu.analyzePattern(matrix);
  s.analysed = State::Analysed::lu;
  s.lu.factorize(matrix);
  return LinearOutcome::unless(s.lu.info() != Eigen::Success, Breakdown::zero_pivot);
}

void SparseFactor::solve(Vector& v, Side side) {
  State& s = *state_;
  const Vector rhs = v;
  if (s.analysed == State::Analysed::cholesky) {
    v = s.cholesky.solve(rhs);
  } else if (side == Side::plain) {
    v = s.lu.solve(rhs);
  } else {
    v = s.lu.transpose().solve(rhs);
  }
}

}  // namespace semistar::detail
