#include "core/require.hpp"
#include "linear/dense_factor.hpp"

namespace semistar::detail {
namespace {

class DenseSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  bool load(const Jacobian& jacobian, Index size) override {
    matrix_ = &std::get<Matrix>(jacobian);
    require(matrix_->rows() == size && matrix_->cols() == size, "the Jacobian is {}×{}, but must be {}×{}",
            matrix_->rows(), matrix_->cols(), size, size);
    return (*matrix_ * 0.0).sum() == 0;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    if (side == Side::plain) {
      product.noalias() = *matrix_ * v;
    } else {
      product.noalias() = matrix_->transpose() * v;
    }
  }

  void row_sizes(Vector& sizes) override {
    sizes.setZero(matrix_->rows());
    for (Index j = 0; j < matrix_->cols(); ++j) sizes = sizes.cwiseMax(matrix_->col(j).cwiseAbs());
  }

  double one_norm() override { return matrix_->cwiseAbs().colwise().sum().maxCoeff(); }

  bool for_entries(const std::function<void(Index, Index, double)>& visit) override {
    for (Index j = 0; j < matrix_->cols(); ++j) {
      for (Index i = 0; i < matrix_->rows(); ++i) visit(i, j, (*matrix_)(i, j));
    }
    return true;
  }

  bool factor(const Shift& shift, const Subspace& subspace) override {
    return solver_.factor(shift, subspace, [this](std::span<const int> free, auto block) {
      for (Index j = 0; j < block.cols(); ++j) {
        for (Index i = 0; i < block.rows(); ++i) block(i, j) = (*matrix_)(free[i], free[j]);
      }
    });
  }

  bool solve(Vector& w, Side side, double /*forcing*/) override { return solver_.solve(w, side); }

  double products_per_factor() override {
    const Matrix& j = *matrix_;
    const bool symmetric = ((j - j.transpose()).array().abs() <= 1e-13 * j.array().abs()).all();
    return symmetric ? static_cast<double>(j.rows()) / 3 : 0;
  }

 private:
  const Matrix* matrix_ = nullptr;
  DenseBorderedSolver solver_;
};

}  // namespace

NewtonSystemPtr make_dense_system(Context context) {
  return std::make_unique<DenseSystem>(std::move(context));
}

}  // namespace semistar::detail
