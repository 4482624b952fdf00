#pragma once

#include "methods/stepper.hpp"

namespace semistar::detail {

/// One step x ← T(x) of a splitting method of section 6.2, in the scalar metric μ·I, where μ adapts
/// from step to step. It converges for monotone problems; forward-backward needs a little more.
class Splitting {
 public:
  explicit Splitting(Method method) : method_(method) {}

  /// Needs x and f(x). Leaves the next x with its f, and the metric at μ·I. `prepared` says that the
  /// engine still holds the approximation step and certificate that followed the previous call.
  bool step(Engine& engine, bool prepared);

 private:
  bool forward_backward(Engine& engine);
  bool douglas_rachford(Engine& engine);
  bool project(Engine& engine, double first_metric);
  bool resolve(Engine& engine);
  bool accepts_metric(Engine& engine) const;

  Method method_;
  double metric_ = 0;        // μ, the inverse of the step size.
  double least_metric_ = 0;  // μ̂ of Algorithm 4.
  int steps_ = 0;
  Subspace everything_;
  Vector target_;
};

/// ‖J‖₁/√n, or 1 for a zero Jacobian.
double scalar_metric(Engine& engine);

}  // namespace semistar::detail
