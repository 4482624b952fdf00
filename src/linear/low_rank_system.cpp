#include <algorithm>

#include "core/require.hpp"
#include "linear/block_inverse.hpp"
#include "linear/dense_factor.hpp"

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
    require(j_->left.rows() == size && j_->right.rows() == size && j_->left.cols() == j_->right.cols(),
            "the Jacobian's factors are {}×{} and {}×{}, but both must be {}×m", j_->left.rows(),
            j_->left.cols(), j_->right.rows(), j_->right.cols(), size);
    coupling_.setZero(size);
    work_.setZero(size);
    for (Index k = 0; k < rank(); ++k) {
      coupling_ += j_->left.col(k).cwiseAbs2();
      work_ += j_->right.col(k).cwiseAbs2();
    }
    const bool finite = j_->diagonal.allFinite() && coupling_.allFinite() && work_.allFinite();
    work_ = (work_.array() > 0).select(work_, work_.size() > 0 ? work_.maxCoeff() : 0);
    coupling_ = coupling_.cwiseProduct(work_).cwiseSqrt();
    return finite;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    totals_.noalias() = inner(side).transpose() * v;
    product.noalias() = outer(side) * totals_;
    product += j_->diagonal.cwiseProduct(v);
  }

  void row_sizes(Vector& sizes) override { sizes = j_->diagonal.cwiseAbs() + coupling_; }

  // An upper bound, which is exact where no entries cancel.
  double one_norm() override {
    const Vector column_sums = j_->left.cwiseAbs().colwise().sum();
    return (j_->diagonal.cwiseAbs() + j_->right.cwiseAbs() * column_sums).maxCoeff();
  }

  bool factor(const Shift& shift, const Subspace& subspace) override {
    is_dense_ = std::count(subspace.fixed.begin(), subspace.fixed.end(), 0) <= 2 * rank();
    if (is_dense_) {
      return dense_.factor(shift, subspace, [this](std::span<const int> free, auto block) {
        gather_rows(free, j_->left, left_rows_);
        gather_rows(free, j_->right, right_rows_);
        block.noalias() = left_rows_ * right_rows_.transpose();
        for (Index k = 0; k < block.rows(); ++k) block(k, k) += j_->diagonal[free[k]];
      });
    }
    if (!inverse_.factor(j_->diagonal, shift, coupling_, subspace, context())) return false;
    layout_.build(subspace);
    gather_rows(layout_.free(), j_->right, right_rows_);
    left_rows_.resize(right_rows_.rows(), rank());
    for (Index k = 0; k < rank(); ++k) {
      work_ = j_->left.col(k);
      inverse_.apply(work_, context());
      for (Index i = 0; i < left_rows_.rows(); ++i) left_rows_(i, k) = work_[layout_.free()[i]];
    }
    Eigen::Map<Matrix> schur = schur_.start(rank());
    schur.noalias() = right_rows_.transpose() * left_rows_;
    schur.diagonal().array() += 1;
    return schur_.factor();
  }

  bool solve(Vector& w, Side side, double /*forcing*/) override {
    if (is_dense_) return dense_.solve(w, side);
    const double rhs_size = w.lpNorm<Eigen::Infinity>();
    work_ = w;
    inverse_.apply(work_, context());
    totals_.noalias() = inner(side).transpose() * work_;
    schur_.solve(totals_, side);
    w.noalias() -= outer(side) * totals_;
    inverse_.apply(w, context());
    return w.allFinite() && !(inverse_.has_stand_ins() && inverse_.leans_on_stand_ins(w, rhs_size));
  }

 private:
  [[nodiscard]] Index rank() const { return j_->left.cols(); }
  [[nodiscard]] const Matrix& outer(Side side) const { return side == Side::plain ? j_->left : j_->right; }
  [[nodiscard]] const Matrix& inner(Side side) const { return side == Side::plain ? j_->right : j_->left; }

  static void gather_rows(std::span<const int> rows, const Matrix& from, Matrix& to) {
    to.resize(std::ssize(rows), from.cols());
    for (Index k = 0; k < to.cols(); ++k) {
      for (Index i = 0; i < to.rows(); ++i) to(i, k) = from(rows[i], k);
    }
  }

  const DiagonalPlusLowRank* j_ = nullptr;
  Vector coupling_;  // ‖Uᵢ‖·‖Vᵢ‖, which bounds the diagonal of U·Vᵀ.
  bool is_dense_ = false;
  DenseBorderedSolver dense_;
  BlockInverse inverse_;
  BorderedLayout layout_;
  DenseFactor schur_;
  Matrix left_rows_;
  Matrix right_rows_;
  Vector totals_;
  Vector work_;
};

}  // namespace

NewtonSystemPtr make_low_rank_system(Context context) {
  return std::make_unique<LowRankSystem>(std::move(context));
}

}  // namespace semistar::detail
