#include <algorithm>
#include <optional>

#include "core/require.hpp"
#include "linear/factors/bordered.hpp"
#include "linear/factors/sparse_factor.hpp"

namespace semistar::detail {
namespace {

bool same_pattern(const SparseMatrix& a, const SparseMatrix& b) {
  return a.cols() == b.cols() && a.nonZeros() == b.nonZeros() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols(), b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

class SparseSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  bool load(const Jacobian& jacobian, Index size) override {
    matrix_ = &std::get<SparseMatrix>(jacobian);
    require(matrix_->rows() == size && matrix_->cols() == size, "the Jacobian is {}×{}, but must be {}×{}",
            matrix_->rows(), matrix_->cols(), size, size);
    if (!matrix_->isCompressed()) {
      compressed_ = *matrix_;
      compressed_.makeCompressed();
      matrix_ = &compressed_;
    }
    symmetric_.reset();
    return (matrix_->coeffs() * 0.0).sum() == 0;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    if (side == Side::transposed || symmetric_.value_or(false)) {
      product.noalias() = matrix_->transpose() * v;
    } else {
      product.noalias() = *matrix_ * v;
    }
  }

  void sum_term_sizes(Vector& v, Side side) override {
    rhs_ = v.cwiseAbs();
    if (side == Side::plain) {
      v.noalias() = matrix_->cwiseAbs() * rhs_;
    } else {
      v.noalias() = matrix_->cwiseAbs().transpose() * rhs_;
    }
  }

  void row_sizes(Vector& sizes) override {
    sizes.setZero(matrix_->rows());
    for (Index e = 0; e < matrix_->nonZeros(); ++e) {
      double& size = sizes[matrix_->innerIndexPtr()[e]];
      size = std::max(size, std::abs(matrix_->valuePtr()[e]));
    }
  }

  double one_norm() override {
    double norm = 0;
    for (Index j = 0; j < matrix_->cols(); ++j) norm = std::max(norm, matrix_->col(j).cwiseAbs().sum());
    return norm;
  }

  bool for_entries(const std::function<void(Index, Index, double)>& visit) override {
    for (Index j = 0; j < matrix_->cols(); ++j) {
      for (SparseMatrix::InnerIterator entry(*matrix_, j); entry; ++entry)
        visit(entry.row(), j, entry.value());
    }
    return true;
  }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    layout_.build(subspace);
    if (layout_.size() == 0) return {};
    const bool unchanged = assemble(shift, subspace);
    if (layout_.size() == std::ssize(layout_.free()) && is_symmetric()) {
      // An order for the whole matrix serves each of its principal parts.
      order_.clear();
      for (const int i : ordering_.order) {
        if (layout_.position(i) >= 0) order_.push_back(layout_.position(i));
      }
      return factor_.cholesky(reduced_, order_, unchanged) ? LinearOutcome() : factor_.lu(reduced_, true);
    }
    return factor_.lu(reduced_, unchanged);
  }

  LinearOutcome solve(Vector& w, Side side, double /*forcing*/) override {
    layout_.gather(w, rhs_);
    solution_ = rhs_;
    if (layout_.size() == 0) return layout_.scatter(solution_, w);
    factor_.solve(solution_, side);
    // A pivot that only rounding kept from zero shows as a residual like the right-hand side.
    const double size = rhs_.norm();
    if (side == Side::plain) {
      rhs_.noalias() -= reduced_ * solution_;
    } else {
      rhs_.noalias() -= reduced_.transpose() * solution_;
    }
    const LinearOutcome outcome = layout_.scatter(solution_, w);
    return outcome ? LinearOutcome::unless(!(rhs_.norm() <= 1e-3 * size), Breakdown::no_solution) : outcome;
  }

  double products_per_factor() override {
    // A flop of a factorisation takes about an eighth of the time of one in a product.
    return is_symmetric()
               ? ordering_.flops / (16.0 * static_cast<double>(matrix_->nonZeros() + matrix_->rows()))
               : 0;
  }

 private:
  /// Entries that cancel to rounding are measured against the diagonal.
  [[nodiscard]] bool mirrors(const SparseMatrix& transposed) const {
    const Vector root = matrix_->diagonal().cwiseAbs().cwiseSqrt();
    for (Index j = 0; j < root.size(); ++j) {
      for (int e = transposed.outerIndexPtr()[j]; e < transposed.outerIndexPtr()[j + 1]; ++e) {
        const double entry = transposed.valuePtr()[e];
        if (std::abs(entry - matrix_->valuePtr()[e]) >
            1e-14 * (std::abs(entry) + root[j] * root[transposed.innerIndexPtr()[e]]))
          return false;
      }
    }
    return true;
  }

  bool is_symmetric() {
    if (symmetric_) return *symmetric_;
    SparseMatrix transposed = matrix_->transpose();
    symmetric_ = same_pattern(*matrix_, transposed) && mirrors(transposed);
    if (*symmetric_ && !same_pattern(transposed, ordered_)) {
      ordering_ = factor_.order(*matrix_);
      ordered_.swap(transposed);
    }
    return *symmetric_;
  }

  /// Returns whether the pattern is that of the previous call.
  bool assemble(const Shift& shift, const Subspace& subspace) {
    const Index size = layout_.size();
    SparseMatrix block(size, size);
    block.reserve(matrix_->nonZeros());
    for (Index k = 0; k < size; ++k) {
      block.startVec(k);
      if (k >= std::ssize(layout_.free())) continue;
      for (SparseMatrix::InnerIterator entry(*matrix_, layout_.free()[k]); entry; ++entry) {
        if (layout_.position(entry.row()) >= 0)
          block.insertBack(layout_.position(entry.row()), k) = entry.value();
      }
    }
    block.finalize();
    triplets_.clear();
    layout_.add_terms(shift, subspace,
                      [this](int i, int j, double value) { triplets_.emplace_back(i, j, value); });
    SparseMatrix assembled(size, size);
    assembled.setFromTriplets(triplets_.begin(), triplets_.end());
    assembled += block;
    reduced_.swap(assembled);
    return same_pattern(reduced_, assembled);
  }

  const SparseMatrix* matrix_ = nullptr;
  SparseMatrix compressed_;
  std::optional<bool> symmetric_;
  SparseMatrix ordered_;  // The pattern that `ordering_` is for.
  SparseFactor::Ordering ordering_;
  std::vector<int> order_;
  BorderedLayout layout_;
  std::vector<Eigen::Triplet<double>> triplets_;
  SparseMatrix reduced_;
  SparseFactor factor_;
  Vector rhs_;
  Vector solution_;
};

}  // namespace

NewtonSystemPtr make_sparse_system(Context context) {
  return std::make_unique<SparseSystem>(std::move(context));
}

}  // namespace semistar::detail
