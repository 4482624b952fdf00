#pragma once

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// `Sweeps` for a sparse Jacobian on a box, as on a fine mesh. Such sweeps are bound by memory, and need only
/// tell which bounds hold. So they find the change of x, in single precision.
class BoxSweeps {
 public:
  /// At most `count` of them, from the engine's x to `point`. The matrix is symmetric and compressed.
  void run(Engine& engine, const SparseMatrix& matrix, int count, Vector& point);

 private:
  using Floats = Eigen::ArrayXf;

  struct Sums {
    double uphill = 0;     ///< Above 0 if the momentum points uphill.
    double curvature = 0;  ///< Along the centre.
    double center_square = 0;
    double step_square = 0;
  };

  void load_matrix(const SparseMatrix& matrix, const Vector& metric);
  bool load_point(const Vector& point, const Vector& gradient, const Bounds& bounds);
  bool accelerate(const SparseMatrix& matrix, int between_looks, int& left);
  Sums sweep(const SparseMatrix& matrix, float momentum);
  bool have_bounds_changed();

  // The change of x is scale·unit·u. In u, the model's gradient is entries·u + offset, and a step of 1 is
  // safe.
  double scale_ = 0;
  Vector unit_;
  Floats entries_;
  Floats offset_;
  Floats lower_;
  Floats upper_;
  Floats point_;
  Floats center_;  // The point plus its momentum.
  Floats next_center_;
  Eigen::ArrayX<bool> is_bound_;
};

}  // namespace semistar::detail
