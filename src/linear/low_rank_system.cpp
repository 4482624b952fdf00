#include <algorithm>

#include "core/require.hpp"
#include "linear/factors/block_inverse.hpp"
#include "linear/factors/dense_factor.hpp"
#include "linear/factors/product.hpp"
#include "linear/low_rank_factor.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// J = D + U·Vᵀ. With P from BlockInverse, (I + VᵀPU)·s = VᵀP·rhs and w = P·(rhs − U·s).
// If hardly more coordinates are free than the rank, their dense matrix is smaller and more exact.
class LowRankSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;
  using Signs = LowRankFactor::Signs;

  bool load(const Jacobian& jacobian, Index size) override {
    load_for_products(jacobian, size);
    const BorrowedLowRank* borrowed = BorrowedLowRank::within(jacobian);
    coupling_ = borrowed != nullptr ? borrowed->squares_of_rows : left_.squares_of_rows();
    if (!diagonal_->allFinite() || !coupling_.allFinite()) return false;
    if (is_symmetric_) return true;
    work_ = right_.squares_of_rows();
    if (!work_.allFinite()) return false;
    work_ = (work_.array() > 0).select(work_, size > 0 ? work_.maxCoeff() : 0);
    coupling_ = coupling_.cwiseProduct(work_).cwiseSqrt();
    return true;
  }

  void load_for_products(const Jacobian& jacobian, Index size) override {
    if (const BorrowedLowRank* borrowed = BorrowedLowRank::within(jacobian)) {
      diagonal_ = &borrowed->diagonal;
      left_ = right_ = borrowed->factor;
      is_symmetric_ = true;
    } else {
      const auto& [diagonal, left, right] = std::get<DiagonalPlusLowRank>(jacobian);
      diagonal_ = &diagonal;
      is_symmetric_ = right.rows() == 0 && right.cols() == 0;
      left_ = LowRankFactor(left);
      right_ = LowRankFactor(is_symmetric_ ? left : right);
    }
    require_size("the Jacobian's diagonal", diagonal_->size(), size);
    require(left_.rows() == size && right_.rows() == size && left_.rank() == right_.rank(),
            "the Jacobian's factors are {}×{} and {}×{}, but both must be {}×m", left_.rows(), left_.rank(),
            right_.rows(), right_.rank(), size);
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    inner(side).find_totals(v, Signs::kept, totals_);
    product = diagonal_->cwiseProduct(v);
    outer(side).spread(totals_, Signs::kept, product);
  }

  void sum_term_sizes(Vector& v, Side side) override {
    begin_term_sizes(v, side);
    outer(side).spread(totals_, Signs::dropped, v);
  }

  void sum_free_term_sizes(Vector& v, Side side, const Subspace& subspace) override {
    layout_.build(subspace);
    if (2 * std::ssize(layout_.free()) > v.size()) return sum_term_sizes(v, side);
    begin_term_sizes(v, side);
    outer(side).spread_sizes(totals_, layout_.free(), v);
  }

  void row_sizes(Vector& sizes) override { sizes = diagonal_->cwiseAbs() + coupling_; }

  // An upper bound, which is exact where no entries cancel.
  double one_norm() override {
    work_.setOnes(left_.rows());
    sum_term_sizes(work_, Side::transposed);
    return work_.maxCoeff();
  }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    is_dense_ = std::count(subspace.fixed.begin(), subspace.fixed.end(), 0) <= 2 * rank();
    if (is_dense_) return dense_.factor(shift, subspace, *this);
    if (const auto outcome = inverse_.factor(*diagonal_, shift, coupling_, subspace, context()); !outcome)
      return outcome;
    layout_.build(subspace);
    right_.gather_rows(layout_.free(), right_rows_);
    right_columns_ = right_rows_.transpose();
    left_rows_.resize(right_columns_.cols(), rank());
    for (Index k = 0; k < rank(); ++k) {
      heed_limits();
      work_ = left_.column(k);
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
    inner(side).find_totals(work_, Signs::kept, totals_);
    schur_.solve(totals_, side);
    outer(side).spread(-totals_, Signs::kept, w);
    inverse_.apply(w, context());
    if (!w.allFinite()) return Breakdown::overflow;
    return LinearOutcome::unless(inverse_.has_stand_ins() && inverse_.leans_on_stand_ins(w, rhs_size),
                                 Breakdown::no_solution);
  }

  void fill_block(std::span<const int> set, Eigen::Ref<Matrix> block) override {
    left_.gather_rows(set, left_rows_);
    if (!is_symmetric_) right_.gather_rows(set, right_rows_);
    right_columns_ = (is_symmetric_ ? left_rows_ : right_rows_).transpose();
    block.setZero();
    add_product(1, left_rows_, right_columns_, block, is_symmetric_ ? Entries::lower : Entries::all);
    for (Index j = 1; j < block.cols() && is_symmetric_; ++j) block.col(j).head(j) = block.row(j).head(j);
    for (Index k = 0; k < block.rows(); ++k) block(k, k) += (*diagonal_)[set[k]];
  }

  Index most_free_for_pivoting() override {
    for (Index k = 0; k < rank() && !is_symmetric_; ++k) {
      if (!are_parallel(left_.column(k), right_.column(k))) return 0;
    }
    return std::min(left_.rows(), std::max<Index>(4 * rank(), 32));
  }

 private:
  static bool are_parallel(const ConstVectorRef& a, const ConstVectorRef& b) {
    const double length = b.squaredNorm();
    return length == 0 || (a - a.dot(b) / length * b).squaredNorm() <= 1e-24 * a.squaredNorm();
  }

  /// totals = |inner|ᵀ|v|, and v = |D|·|v|.
  void begin_term_sizes(Vector& v, Side side) {
    v = v.cwiseAbs();
    inner(side).find_totals(v, Signs::dropped, totals_);
    v.array() *= diagonal_->array().abs();
  }

  [[nodiscard]] Index rank() const { return left_.rank(); }
  [[nodiscard]] const LowRankFactor& outer(Side side) const { return side == Side::plain ? left_ : right_; }
  [[nodiscard]] const LowRankFactor& inner(Side side) const { return side == Side::plain ? right_ : left_; }

  const Vector* diagonal_ = nullptr;
  LowRankFactor left_;
  LowRankFactor right_;
  bool is_symmetric_ = false;
  Vector coupling_;  // ‖Uᵢ‖·‖Vᵢ‖, which bounds the diagonal of U·Vᵀ.
  bool is_dense_ = false;
  DenseBorderedSolver dense_;
  BlockInverse inverse_;
  BorderedLayout layout_;
  DenseFactor schur_;
  Matrix left_rows_;
  Matrix right_rows_;
  Matrix right_columns_;
  Vector totals_;
  Vector work_;
};

}  // namespace

NewtonSystemPtr make_low_rank_system(Context context) {
  return std::make_unique<LowRankSystem>(std::move(context));
}

}  // namespace semistar::detail
