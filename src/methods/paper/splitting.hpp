#pragma once

#include "methods/paper/paper.hpp"

namespace semistar::detail {

/// A splitting method of section 6.2, in the scalar metric μ·I. Its step size 1/μ is halved until a step is
/// safe, and may grow again. It converges for monotone problems; forward-backward needs a little more.
class Splitting {
 public:
  virtual ~Splitting() = default;

  /// One step x ← T(x). It leaves the metric at μ·I. `value_at_d` is f(d) if the engine still holds the
  /// approximation step that followed the previous call, and else null.
  bool step(Engine& engine, const Vector* value_at_d);

 protected:
  [[nodiscard]] double mu() const { return mu_; }
  void set_mu(double mu) { mu_ = std::max(least_mu_, mu); }

 private:
  /// Moves x, given the approximation step in μ·I and f at its end. False, with x as it was, if μ is too
  /// small. `is_first_try` says that μ has not been raised in this step.
  virtual bool advance(Engine& engine, const Vector& value_at_d, bool is_first_try) = 0;

  double mu_ = 0;
  double least_mu_ = 0;  // μ̂ of Algorithm 4.
};

std::unique_ptr<Splitting> make_forward_backward();
std::unique_ptr<Splitting> make_douglas_rachford();
std::unique_ptr<Splitting> make_projection();  // Algorithm 4
std::unique_ptr<Splitting> splitting_of(Method method);

/// ‖J‖₁/√n, or 1 for a zero Jacobian.
double scalar_metric(const Engine& engine);

}  // namespace semistar::detail
