#include <algorithm>

#include "core/require.hpp"
#include "linear/factors/block_inverse.hpp"
#include "linear/factors/dense_factor.hpp"
#include "linear/factors/product.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// J = D + U·Vᵀ. With P from BlockInverse, (I + VᵀPU)·s = VᵀP·rhs and w = P·(rhs − U·s).
// If hardly more coordinates are free than the rank, their dense matrix is smaller and more exact.
class LowRankSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  bool load(const Jacobian& jacobian, Index size) override {
    j_ = &std::get<DiagonalPlusLowRank>(jacobian);
    require_size("the Jacobian's diagonal", j_->diagonal.size(), size);
    const bool has_right = j_->right.rows() > 0 || j_->right.cols() > 0;
    left_ = &j_->left;
    right_ = has_right ? &j_->right : left_;
    require(left_->rows() == size && right_->rows() == size && left_->cols() == right_->cols(),
            "the Jacobian's factors are {}×{} and {}×{}, but both must be {}×m", left_->rows(), left_->cols(),
            right_->rows(), right_->cols(), size);
    sum_squares(*left_, coupling_);
    if (!j_->diagonal.allFinite() || !coupling_.allFinite()) return false;
    if (!has_right) return true;
    sum_squares(*right_, work_);
    if (!work_.allFinite()) return false;
    work_ = (work_.array() > 0).select(work_, size > 0 ? work_.maxCoeff() : 0);
    coupling_ = coupling_.cwiseProduct(work_).cwiseSqrt();
    return true;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    find_totals(inner(side), v);
    product = j_->diagonal.cwiseProduct(v);
    for (Index k = 0; k < rank(); k += 8) {  // More streams than that defeat the prefetcher.
      add_combination(&totals_[k], std::min<Index>(8, rank() - k), outer(side).col(k).data(), v.size(),
                      product.data(), v.size());
    }
  }

  void sum_term_sizes(Vector& v, Side side) override {
    begin_term_sizes(v, side);
    for (Index k = 0; k < rank(); ++k) v += totals_[k] * outer(side).col(k).cwiseAbs();
  }

  void sum_free_term_sizes(Vector& v, Side side, const Subspace& subspace) override {
    layout_.build(subspace);
    if (2 * std::ssize(layout_.free()) > v.size()) return sum_term_sizes(v, side);
    begin_term_sizes(v, side);
    for (Index k = 0; k < rank(); ++k) {
      for (const int i : layout_.free()) v[i] += totals_[k] * std::abs(outer(side)(i, k));
    }
  }

  void row_sizes(Vector& sizes) override { sizes = j_->diagonal.cwiseAbs() + coupling_; }

  // An upper bound, which is exact where no entries cancel.
  double one_norm() override {
    const Vector column_sums = left_->cwiseAbs().colwise().sum();
    return (j_->diagonal.cwiseAbs() + right_->cwiseAbs() * column_sums).maxCoeff();
  }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    is_dense_ = std::count(subspace.fixed.begin(), subspace.fixed.end(), 0) <= 2 * rank();
    if (is_dense_) return dense_.factor(shift, subspace, *this);
    if (const auto outcome = inverse_.factor(j_->diagonal, shift, coupling_, subspace, context()); !outcome)
      return outcome;
    layout_.build(subspace);
    gather_transposed(layout_.free(), *right_, right_columns_);
    left_rows_.resize(right_columns_.cols(), rank());
    for (Index k = 0; k < rank(); ++k) {
      heed_limits();
      work_ = left_->col(k);
      inverse_.apply(work_, context());
      for (Index i = 0; i < left_rows_.rows(); ++i) left_rows_(i, k) = work_[layout_.free()[i]];
    }
    Eigen::Map<Matrix> schur = schur_.start(rank());
    schur.setIdentity();
    add_product(1, right_columns_, left_rows_, schur);
    return schur_.factor();
  }

  LinearOutcome solve(Vector& w, Side side, Accuracy /*accuracy*/) override {
    if (is_dense_) return dense_.solve(w, side);
    const double rhs_size = w.lpNorm<Eigen::Infinity>();
    work_ = w;
    inverse_.apply(work_, context());
    totals_.noalias() = inner(side).transpose() * work_;
    schur_.solve(totals_, side);
    w.noalias() -= outer(side) * totals_;
    inverse_.apply(w, context());
    if (!w.allFinite()) return Breakdown::overflow;
    return LinearOutcome::unless(inverse_.has_stand_ins() && inverse_.leans_on_stand_ins(w, rhs_size),
                                 Breakdown::no_solution);
  }

  void fill_block(std::span<const int> set, Eigen::Ref<Matrix> block) override {
    gather_rows(set, *left_, left_rows_);
    const bool is_symmetric = right_ == left_;
    if (is_symmetric) {
      right_columns_ = left_rows_.transpose();
    } else {
      gather_transposed(set, *right_, right_columns_);
    }
    block.setZero();
    add_product(1, left_rows_, right_columns_, block, is_symmetric ? Entries::lower : Entries::all);
    for (Index j = 1; j < block.cols() && is_symmetric; ++j) block.col(j).head(j) = block.row(j).head(j);
    for (Index k = 0; k < block.rows(); ++k) block(k, k) += j_->diagonal[set[k]];
  }

  Index most_free_for_pivoting() override {
    for (Index k = 0; k < rank() && right_ != left_; ++k) {
      if (!are_parallel(left_->col(k), right_->col(k))) return 0;
    }
    return std::min(left_->rows(), std::max<Index>(4 * rank(), 32));
  }

 private:
  static bool are_parallel(const ConstVectorRef& a, const ConstVectorRef& b) {
    const double length = b.squaredNorm();
    return length == 0 || (a - a.dot(b) / length * b).squaredNorm() <= 1e-24 * a.squaredNorm();
  }

  static void sum_squares(const Matrix& factor, Vector& sums) {
    sums.setZero(factor.rows());
    for (Index k = 0; k < factor.cols(); ++k) sums += factor.col(k).cwiseAbs2();
  }

  /// As it is in sparse regression. Single rows of a factor are then quicker to read than all of it.
  static bool is_mostly_zero(const Vector& v) { return 16 * (v.array() != 0).count() <= v.size(); }

  /// totals = |inner|ᵀ|v|, and v = |D|·|v|.
  void begin_term_sizes(Vector& v, Side side) {
    v = v.cwiseAbs();
    totals_.setZero(rank());
    if (is_mostly_zero(v)) {
      for (Index i = 0; i < v.size(); ++i) {
        if (v[i] != 0) totals_ += v[i] * inner(side).row(i).cwiseAbs();
      }
    } else {
      for (Index k = 0; k < rank(); ++k) totals_[k] = inner(side).col(k).cwiseAbs().dot(v);
    }
    v.array() *= j_->diagonal.array().abs();
  }

  /// totals = factorᵀv.
  void find_totals(const Matrix& factor, const Vector& v) {
    totals_.setZero(rank());
    if (!is_mostly_zero(v)) {
      for (Index k = 0; k < rank(); ++k) totals_[k] = dot(factor.col(k).data(), v.data(), v.size());
      return;
    }
    for (Index i = 0; i < v.size(); ++i) {
      if (v[i] != 0) totals_ += v[i] * factor.row(i);
    }
  }

  [[nodiscard]] Index rank() const { return left_->cols(); }
  [[nodiscard]] const Matrix& outer(Side side) const { return side == Side::plain ? *left_ : *right_; }
  [[nodiscard]] const Matrix& inner(Side side) const { return side == Side::plain ? *right_ : *left_; }

  static void gather_rows(std::span<const int> rows, const Matrix& from, Matrix& to) {
    to.resize(std::ssize(rows), from.cols());
    for (Index k = 0; k < to.cols(); ++k) {
      for (Index i = 0; i < to.rows(); ++i) to(i, k) = from(rows[i], k);
    }
  }

  static void gather_transposed(std::span<const int> rows, const Matrix& from, Matrix& to) {
    to.resize(from.cols(), std::ssize(rows));
    for (Index i = 0; i < to.cols(); ++i) to.col(i) = from.row(rows[i]);
  }

  const DiagonalPlusLowRank* j_ = nullptr;
  const Matrix* left_ = nullptr;
  const Matrix* right_ = nullptr;
  Vector coupling_;  // ‖Uᵢ‖·‖Vᵢ‖, which bounds the diagonal of U·Vᵀ.
  bool is_dense_ = false;
  DenseBorderedSolver dense_;
  BlockInverse inverse_;
  BorderedLayout layout_;
  DenseFactor schur_;
  Matrix left_rows_;
  Matrix right_columns_;
  Vector totals_;
  Vector work_;
};

}  // namespace

NewtonSystemPtr make_low_rank_system(Context context) {
  return std::make_unique<LowRankSystem>(std::move(context));
}

}  // namespace semistar::detail
