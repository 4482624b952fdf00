#include <algorithm>
#include <optional>

#include "core/require.hpp"
#include "linear/factors/dense_factor.hpp"
#include "linear/sparse/scaled_jacobian.hpp"

namespace semistar::detail {
namespace {

class DenseSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  bool load(const Jacobian& jacobian, Index size) override {
    matrix_ = &std::get<Matrix>(jacobian);
    require(matrix_->rows() == size && matrix_->cols() == size, "the Jacobian is {}×{}, but must be {}×{}",
            matrix_->rows(), matrix_->cols(), size, size);
    symmetric_.reset();
    return (*matrix_ * 0.0).sum() == 0;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    if (side == Side::plain) {
      product.noalias() = *matrix_ * v;
    } else {
      product.noalias() = matrix_->transpose() * v;
    }
  }

  void sum_term_sizes(Vector& v, Side side) override {
    sizes_ = v.cwiseAbs();
    v.setZero();
    for (Index j = 0; j < v.size(); ++j) {
      if (side == Side::transposed) {
        v[j] = matrix_->col(j).cwiseAbs().dot(sizes_);
      } else if (sizes_[j] != 0) {
        v += sizes_[j] * matrix_->col(j).cwiseAbs();
      }
    }
  }

  void row_sizes(Vector& sizes) override {
    sizes.setZero(matrix_->rows());
    for (Index j = 0; j < matrix_->cols(); ++j) sizes = sizes.cwiseMax(matrix_->col(j).cwiseAbs());
  }

  Scaling scaling() override {
    ScaledJacobian scaled(context());
    scaled.assign(matrix_->sparseView(0, 0), false);
    return scaled.scaling();
  }

  double one_norm() override { return matrix_->cwiseAbs().colwise().sum().maxCoeff(); }

  [[nodiscard]] bool lists_entries() const override { return true; }

  [[nodiscard]] bool has_zero_diagonal() const override {
    return (Vector(matrix_->diagonal()).array() == 0).any();
  }

  void for_entries(const std::function<void(Index, Index, double)>& visit) override {
    for (Index j = 0; j < matrix_->cols(); ++j) {
      for (Index i = 0; i < matrix_->rows(); ++i) visit(i, j, (*matrix_)(i, j));
    }
  }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    return solver_.factor(shift, subspace, *this);
  }

  void fill_block(std::span<const int> set, Eigen::Ref<Matrix> block) override {
    if (std::ssize(set) == matrix_->rows() && std::is_sorted(set.begin(), set.end())) {
      block = *matrix_;
      return;
    }
    for (Index j = 0; j < block.cols(); ++j) {
      for (Index i = 0; i < block.rows(); ++i) block(i, j) = (*matrix_)(set[i], set[j]);
    }
  }

  LinearOutcome solve(Vector& w, Side side, Accuracy /*accuracy*/) override { return solver_.solve(w, side); }

  double products_per_factor() override {
    return is_symmetric() ? static_cast<double>(matrix_->rows()) / 3 : 0;
  }

  Index most_free_for_pivoting() override {
    return is_symmetric() ? std::min<Index>(matrix_->rows(), 500) : 0;
  }

 private:
  bool is_symmetric() {
    if (symmetric_) return *symmetric_;
    // An entry of a computed AᵀWA may cancel, so its rounding is measured against the diagonal.
    const Matrix& j = *matrix_;
    symmetric_ = true;
    for (Index b = 1; b < j.cols() && *symmetric_; ++b) {
      for (Index a = 0; a < b; ++a) {
        const double gap = j(a, b) - j(b, a);
        if (gap * gap > 1e-26 * std::max(j(a, b) * j(a, b), std::abs(j(a, a) * j(b, b)))) symmetric_ = false;
      }
    }
    return *symmetric_;
  }

  const Matrix* matrix_ = nullptr;
  std::optional<bool> symmetric_;
  DenseBorderedSolver solver_;
  Vector sizes_;
};

}  // namespace

NewtonSystemPtr make_dense_system(Context context) {
  return std::make_unique<DenseSystem>(std::move(context));
}

}  // namespace semistar::detail
