#include <optional>
#include <utility>

#include "core/require.hpp"
#include "linear/sparse/elimination_tree.hpp"
#include "linear/sparse/pattern.hpp"
#include "linear/sparse/reduced_matrix.hpp"
#include "linear/sparse/row_slices.hpp"
#include "linear/sparse/sparse_solver.hpp"

namespace semistar::detail {
namespace {

constexpr double flops_in_a_product_flop = 8;  // A factorisation's are so much quicker.
constexpr int products_before_slicing = 4;     // Making the slices costs about as much.

// Analysing a pattern takes as long as a factorisation with so many operations for each of the matrix's
// entries.
constexpr double flops_of_analysis = 300;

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
    is_scaled_ = false;
    slices_.reset();
    products_ = 0;
    return (matrix_->coeffs() * 0.0).sum() == 0;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    if (side == Side::plain && !slices_ && ++products_ > products_before_slicing) slices_.emplace(*matrix_);
    if (side == Side::transposed) {
      multiply_transposed(*matrix_, v, product);
    } else if (slices_) {
      slices_->multiply(v, product, context());
    } else {
      multiply_plain(*matrix_, v, product);
    }
  }

  void sum_term_sizes(Vector& v, Side side) override {
    rhs_ = v.cwiseAbs();
    if (side == Side::plain) {
      multiply_plain(*matrix_, rhs_, v, [](double entry) { return std::abs(entry); });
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

  [[nodiscard]] bool lists_entries() const override { return true; }
  [[nodiscard]] const SparseMatrix* sparse_matrix() const override { return matrix_; }

  [[nodiscard]] bool has_zero_diagonal() const override {
    return (Vector(matrix_->diagonal()).array() == 0).any();
  }

  void for_entries(const std::function<void(Index, Index, double)>& visit) override {
    for (Index j = 0; j < matrix_->cols(); ++j) {
      for (SparseMatrix::InnerIterator entry(*matrix_, j); entry; ++entry)
        visit(entry.row(), j, entry.value());
    }
  }

  Scaling scaling() override { return scaled().scaling(); }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    const bool may_keep_pattern =
        solver_.flops() < flops_of_analysis * static_cast<double>(reduced_.matrix().off_diagonal.nonZeros());
    if (reduced_.assemble(scaled(), shift, subspace, may_keep_pattern))
      solver_.expect_pattern(reduced_.order());
    solver_.take(reduced_.matrix());
    return {};
  }

  LinearOutcome solve(Vector& w, Side side, Accuracy accuracy) override {
    reduced_.gather(w, side, rhs_);
    const LinearOutcome outcome = rhs_.size() > 0 ? solver_.solve(rhs_, side, accuracy) : LinearOutcome();
    return outcome ? reduced_.scatter(rhs_, side, w) : outcome;
  }

  double products_per_factor() override {
    if (!scaled().is_plainly_symmetric()) return 0;
    if (flops_ == 0) flops_ = EliminationTree(scaled_.entries(), scaled_.order()).flops();
    return flops_ /
           (2 * flops_in_a_product_flop * static_cast<double>(matrix_->nonZeros() + matrix_->rows()));
  }

 private:
  ScaledJacobian& scaled() {
    if (std::exchange(is_scaled_, true)) return scaled_;
    const bool is_same_pattern = scaled_.assign(*matrix_, true);
    reduced_.expect_jacobian(is_same_pattern);
    if (!is_same_pattern) flops_ = 0;
    return scaled_;
  }

  const SparseMatrix* matrix_ = nullptr;
  SparseMatrix compressed_;
  bool is_scaled_ = false;
  ScaledJacobian scaled_{context()};
  double flops_ = 0;
  int products_ = 0;
  std::optional<RowSlices> slices_;
  ReducedMatrix reduced_{context()};
  SparseSolver solver_{context()};
  Vector rhs_;
};

}  // namespace

NewtonSystemPtr make_sparse_system(Context context) {
  return std::make_unique<SparseSystem>(std::move(context));
}

}  // namespace semistar::detail
