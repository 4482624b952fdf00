#include "linear/sparse/fallback_factors.hpp"

#include <Eigen/SparseLU>

#include "linear/factors/dense_factor.hpp"
#include "linear/sparse/heavy_diagonal.hpp"
#include "linear/sparse/pattern.hpp"
#include "linear/sparse/static_factor.hpp"

namespace semistar::detail {
namespace {

constexpr Index most_if_dense = 40;  // Unknowns. Analysing their pattern would take longer.

class MatchedFactor final : public FallbackFactor {
 public:
  explicit MatchedFactor(const Context& context) : factor_(context) {}

  LinearOutcome factor(const SparseMatrix& matrix) override {
    SparseMatrix scaled = matrix;
    std::optional<HeavyDiagonal> found = find_heavy_diagonal(scaled);
    if (!found) return Breakdown::zero_line;
    diagonal_ = std::move(*found);
    for_places(scaled, [&](int i, int j, int e) {
      scaled.valuePtr()[e] *= diagonal_.row_factor[i] * diagonal_.column_factor[j];
      scaled.innerIndexPtr()[e] = diagonal_.column_of[i];
    });
    std::vector<int> places;
    // Transposing sorts the rows again. So the factors are those of the transposed matrix.
    SparseMatrix transposed;
    pad(scaled.transpose(), transposed, places);
    if (!same_pattern(transposed, matrix_.off_diagonal))
      factor_.analyze(transposed, minimum_degree_order(transposed));
    matrix_.take(transposed);
    matrix_.signs.setOnes(matrix.rows());
    factor_.factor(matrix_, false);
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
  ScaledMatrix matrix_;
  StaticFactor factor_;
  Vector work_;
};

class PivotingFactor final : public FallbackFactor {
 public:
  LinearOutcome factor(const SparseMatrix& entries) override {
    is_dense_ = entries.rows() <= most_if_dense;
    if (is_dense_) {
      dense_.start(entries.rows()) = entries;
      return dense_.factor();
    }
    row_factor_.setZero(entries.rows());
    for_places(entries, [&](int i, int /*j*/, int e) {
      row_factor_[i] = std::max(row_factor_[i], std::abs(entries.valuePtr()[e]));
    });
    row_factor_ = row_factor_.cwiseInverse();
    if (!row_factor_.allFinite()) return Breakdown::zero_line;
    lu_.compute(row_factor_.asDiagonal() * entries);
    return LinearOutcome::unless(lu_.info() != Eigen::Success, Breakdown::zero_pivot);
  }

  void solve(const Vector& rhs, Vector& solution, Side side) override {
    if (is_dense_) {
      dense_.solve(solution = rhs, side);
    } else if (side == Side::plain) {
      solution = lu_.solve(row_factor_.cwiseProduct(rhs));
    } else {
      solution = lu_.transpose().solve(rhs);
      solution.array() *= row_factor_.array();
    }
  }

 private:
  bool is_dense_ = false;
  DenseFactor dense_;
  Vector row_factor_;
  Eigen::SparseLU<SparseMatrix> lu_;
};

}  // namespace

std::unique_ptr<FallbackFactor> make_matched_factor(const Context& context) {
  return std::make_unique<MatchedFactor>(context);
}

std::unique_ptr<FallbackFactor> make_pivoting_factor() { return std::make_unique<PivotingFactor>(); }

}  // namespace semistar::detail
