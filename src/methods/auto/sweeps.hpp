#pragma once

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// Accelerated forward-backward steps on the linearised problem. A Newton step moves the edge of the
/// active set by one neighbour; where the Jacobian is symmetric and factoring it is dear, these move it
/// much further for the same cost.
class Sweeps {
 public:
  /// Needs the Jacobian and the metric at x. Returns false, with x as it was, if sweeps would not pay;
  /// otherwise x has moved and the metric is spent.
  bool run(Engine& engine);

 private:
  void estimate_stiffness(Engine& engine);

  double stiffness_ = 0;  // At least the largest eigenvalue of Γ⁻¹J.
  Vector offset_;         // The model is J·z + offset.
  Vector point_;
  Vector point_gradient_;
  Vector gradient_;
  Vector product_;
};

}  // namespace semistar::detail
