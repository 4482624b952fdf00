#include "linear/sparse/fallback_factors.hpp"

#include <Eigen/SparseLU>

#include "linear/sparse/heavy_diagonal.hpp"
#include "linear/sparse/pattern.hpp"
#include "linear/sparse/static_factor.hpp"

namespace semistar::detail {
namespace {

SparseMatrix without_zeros(const SparseMatrix& matrix) { return matrix.pruned(0.0); }

class MatchedFactor final : public FallbackFactor {
 public:
  LinearOutcome factor(const SparseMatrix& matrix) override {
    SparseMatrix scaled = without_zeros(matrix);
    std::optional<HeavyDiagonal> found = find_heavy_diagonal(scaled);
    if (!found) return Breakdown::zero_line;
    diagonal_ = std::move(*found);
    for_places(scaled, [&](int i, int j, int e) {
      scaled.valuePtr()[e] *= diagonal_.row_factor[i] * diagonal_.column_factor[j];
      scaled.innerIndexPtr()[e] = diagonal_.column_of[i];
    });
    std::vector<int> places;
    // Transposing sorts the rows again. So the factors are those of the transposed matrix.
    SparseMatrix transposed = padded(scaled.transpose(), places);
    if (!same_pattern(transposed, analyzed_)) factor_.analyze(transposed, minimum_degree_order(transposed));
    analyzed_.swap(transposed);
    factor_.factor(analyzed_, Vector::Ones(matrix.rows()), false, false);
    return {};
  }

  void solve(const Vector& rhs, Vector& solution, Side side) override {
    const auto& [column_of, row_factor, column_factor] = diagonal_;
    work_.resize(rhs.size());
    if (side == Side::plain) {
      work_(column_of) = row_factor.cwiseProduct(rhs);
      factor_.solve(work_, solution, Side::transposed);
      solution.array() *= column_factor.array();
    } else {
      factor_.solve(column_factor.cwiseProduct(rhs), work_, Side::plain);
      solution = row_factor.cwiseProduct(work_(column_of));
    }
  }

 private:
  HeavyDiagonal diagonal_;
  SparseMatrix analyzed_;
  StaticFactor factor_;
  Vector work_;
};

class PivotingFactor final : public FallbackFactor {
 public:
  LinearOutcome factor(const SparseMatrix& matrix) override {
    const SparseMatrix entries = without_zeros(matrix);
    row_factor_.setZero(matrix.rows());
    for_places(entries, [&](int i, int /*j*/, int e) {
      row_factor_[i] = std::max(row_factor_[i], std::abs(entries.valuePtr()[e]));
    });
    row_factor_ = row_factor_.cwiseInverse();
    if (!row_factor_.allFinite()) return Breakdown::zero_line;
    lu_.compute(row_factor_.asDiagonal() * entries);
    return LinearOutcome::unless(lu_.info() != Eigen::Success, Breakdown::zero_pivot);
  }

  void solve(const Vector& rhs, Vector& solution, Side side) override {
    if (side == Side::plain) {
      solution = lu_.solve(row_factor_.cwiseProduct(rhs));
    } else {
      solution = lu_.transpose().solve(rhs);
      solution.array() *= row_factor_.array();
    }
  }

 private:
  Vector row_factor_;
  Eigen::SparseLU<SparseMatrix> lu_;
};

}  // namespace

std::unique_ptr<FallbackFactor> make_matched_factor() { return std::make_unique<MatchedFactor>(); }
std::unique_ptr<FallbackFactor> make_pivoting_factor() { return std::make_unique<PivotingFactor>(); }

}  // namespace semistar::detail
