#include "core/random.hpp"
#include "core/require.hpp"
#include "linear/factors/block_inverse.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// Restarted GMRES on W, preconditioned from the right so that the forcing term bounds the true
// residual.
class MatrixFreeSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  // Two products with a fixed random vector give the typical size of a row.
  bool load(const Jacobian& jacobian, Index size) override {
    j_ = &std::get<MatrixFree>(jacobian);
    require(static_cast<bool>(j_->multiply), "the Jacobian's multiply is empty, but must be a function");
    size_ = size;
    const Vector probe = Random(1).vector(size).normalized();
    const Vector image = call(j_->multiply, probe);
    row_size_ = image.norm();
    norm_ = row_size_ > 0 ? std::max(row_size_, call(j_->multiply, image / row_size_).norm()) : 0;
    return std::isfinite(row_size_) && std::isfinite(norm_);
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    require(side == Side::plain || j_->multiply_transposed,
            "the Jacobian's multiply_transposed is empty, but reverse derivatives need it");
    product = call(side == Side::plain ? j_->multiply : j_->multiply_transposed, v);
  }

  // Random signs keep the terms from cancelling. The transposed product may be missing, so it is guessed.
  void sum_term_sizes(Vector& v, Side side) override {
    if (side == Side::transposed) {
      v = row_size_ * v.cwiseAbs();
      return;
    }
    Random random(1);
    Vector sizes = call(j_->multiply, v).cwiseAbs();
    for (int sample = 0; sample < 3; ++sample)
      sizes += call(j_->multiply, v.cwiseProduct(random.vector(size_))).cwiseAbs();
    v = sizes;
  }

  void row_sizes(Vector& sizes) override { sizes.setConstant(size_, row_size_); }
  double one_norm() override { return norm_; }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    shift_ = shift;
    subspace_ = &subspace;
    diagonal_.setConstant(size_, row_size_ > 0 ? row_size_ : 1);
    flat_ = subspace;
    flat_.curvature.setZero();
    for (RowSet& rows : flat_.parts) {
      for (double& compliance : rows.compliance) compliance = compliance == 0 ? 0 : 1e300;
    }
    ones_.setOnes(size_);
    const LinearOutcome outcome = projector_.factor(ones_, {}, ones_, flat_, context());
    return outcome ? inverse_.factor(diagonal_, shift, diagonal_, subspace, context()) : outcome;
  }

  LinearOutcome solve(Vector& w, Side side, Accuracy accuracy) override {
    const double forcing = accuracy.forcing < infinity ? accuracy.forcing : 1e-2;
    const Vector rhs = project(w);
    const double goal = std::max(forcing * rhs.norm(), 1e-14 * w.norm());  // The projection's rounding.
    w.setZero();
    Vector residual = rhs;
    for (int cycle = 0; cycle < 40 && residual.norm() > goal; ++cycle) {
      const double before = residual.norm();
      w += precondition(gmres_cycle(residual, goal, side), side);
      residual = rhs - apply(w, side);
      if (!(residual.norm() < 0.99 * before)) break;
    }
    const bool has_converged = residual.norm() <= std::max(goal, std::sqrt(forcing) * rhs.norm());
    return LinearOutcome::unless(!has_converged, Breakdown::no_convergence);
  }

 private:
  [[nodiscard]] Vector call(const MatrixFree::Product& product, const Vector& v) const {
    heed_limits();
    Vector result = product(v);
    require_size("a product of the Jacobian", result.size(), size_);
    return result;
  }

  Vector project(Vector v) {
    projector_.apply(v, context());
    return v;
  }

  Vector apply(const Vector& v, Side side) {
    Vector product;
    multiply(v, product, side);
    add_curvature_product(shift_, *subspace_, v, product);
    return project(std::move(product));
  }

  Vector precondition(Vector v, Side side) {
    if (j_->apply_preconditioner && side == Side::plain) return project(call(j_->apply_preconditioner, v));
    inverse_.apply(v, context());
    return v;
  }

  Vector gmres_cycle(const Vector& residual, double goal, Side side) {
    const Index most = std::min<Index>(size_, 100);
    basis_.resize(size_, most + 1);
    Matrix triangle = Matrix::Zero(most + 1, most);
    Vector cosine(most);
    Vector sine(most);
    Vector target = Vector::Unit(most + 1, 0) * residual.norm();
    basis_.col(0) = residual / target[0];
    Index count = 0;
    for (; count < most && std::abs(target[count]) > goal; ++count) {
      Vector next = apply(precondition(basis_.col(count), side), side);
      auto column = triangle.col(count);
      for (Index k = 0; k <= count; ++k) {
        column[k] = basis_.col(k).dot(next);
        next -= column[k] * basis_.col(k);
      }
      const double rest = next.norm();
      for (Index k = 0; k < count; ++k) {
        const double upper = column[k];
        column[k] = cosine[k] * upper + sine[k] * column[k + 1];
        column[k + 1] = cosine[k] * column[k + 1] - sine[k] * upper;
      }
      const double length = std::hypot(column[count], rest);
      if (!(length > 1e-14 * column.norm())) break;
      cosine[count] = column[count] / length;
      sine[count] = rest / length;
      column[count] = length;
      target[count + 1] = -sine[count] * target[count];
      target[count] *= cosine[count];
      if (rest > 0) basis_.col(count + 1) = next / rest;
    }
    for (Index k = count - 1; k >= 0; --k) {
      target[k] /= triangle(k, k);
      target.head(k) -= target[k] * triangle.col(k).head(k);
    }
    return basis_.leftCols(count) * target.head(count);
  }

  const MatrixFree* j_ = nullptr;
  Index size_ = 0;
  double row_size_ = 0;
  double norm_ = 0;
  Shift shift_;
  const Subspace* subspace_ = nullptr;
  Subspace flat_;  // W without curvature: an endless compliance switches a row off.
  Vector diagonal_;
  Vector ones_;
  BlockInverse projector_;
  BlockInverse inverse_;
  Matrix basis_;
};

}  // namespace

NewtonSystemPtr make_matrix_free_system(Context context) {
  return std::make_unique<MatrixFreeSystem>(std::move(context));
}

}  // namespace semistar::detail
