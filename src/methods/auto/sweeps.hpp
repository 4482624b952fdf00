#pragma once

#include "methods/auto/box_sweeps.hpp"

namespace semistar::detail {

/// Accelerated forward-backward steps on the linearised problem. A Newton step moves the edge of the
/// active set by one neighbour; where the Jacobian is symmetric and factoring it is dear, these move it
/// much further for the same cost.
class Sweeps {
 public:
  /// Needs the Jacobian and the metric at x. Returns false if sweeps would not pay. Otherwise they have
  /// reached `point`, and the engine's metric and approximation step are spent.
  bool run(Engine& engine);

  [[nodiscard]] const Vector& point() const { return point_; }

 private:
  /// Along the latest prox step.
  struct Bend {
    double curvature = 0;
    double uphill = 0;       ///< Above 0 if the momentum points uphill.
    double step_square = 0;  ///< In the metric.
    double point_square = 0;
  };

  void estimate_stiffness(Engine& engine);
  Bend advance(Engine& engine, double momentum);

  BoxSweeps on_box_;
  double stiffness_ = 0;  // At least the largest eigenvalue of Γ⁻¹J.
  Vector offset_;         // The model is J·z + offset.
  Vector point_;
  Vector point_gradient_;
  Vector center_;  // The point plus its momentum.
  Vector center_gradient_;
  Vector product_;
};

}  // namespace semistar::detail
