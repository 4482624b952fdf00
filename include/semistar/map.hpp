#pragma once

#include <functional>
#include <memory>

#include "semistar/context.hpp"
#include "semistar/jacobian.hpp"

namespace semistar {

/// The smooth part f of 0 ∈ f(x) + ∂q(x). `make_map` builds one from lambdas; derive from it to
/// avoid allocation, or to use the solver's threads.
class Map {
 public:
  virtual ~Map() = default;

  /// Writes f(x) into `value`, which has the size of x. Returning false, or a value that is not
  /// finite, says that x is outside the domain.
  virtual bool evaluate(const Vector& x, Vector& value, Context& context) const = 0;

  /// Writes ∇f(x). The latest `evaluate` with this context was at the same x, and gave `value`.
  /// `result` holds the previous Jacobian, so its storage can be reused.
  virtual void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const = 0;

  /// Called by the method `automatic` in place of `jacobian` after a full step. It may give secant
  /// slopes where the step showed a tangent to be a poor model, if they tend to ∇f(x) as steps shrink.
  virtual void jacobian_after_step(const Vector& x, const Vector& value, Jacobian& result,
                                   Context& context) const {
    jacobian(x, value, result, context);
  }

  /// Whether f is a sound model also outside the bounds of q. If not, the method `automatic` evaluates
  /// it only within them.
  [[nodiscard]] virtual bool extends_beyond_bounds() const { return false; }

  /// The size of v ∈ f(x) + ∂q(x), which the tolerance bounds: ‖v‖∞ unless overridden.
  /// The latest `evaluate` was at x, and gave `value`.
  virtual double residual_norm(const Vector& x, const Vector& value, const Vector& v, Context& context) const;
};

using MapPtr = std::shared_ptr<const Map>;
using Function = std::function<Vector(const Vector&)>;
using JacobianFunction = std::function<Jacobian(const Vector&)>;

/// f with its Jacobian. f returns NaN outside its domain.
MapPtr make_map(Function f, JacobianFunction jacobian);

/// f with a dense Jacobian by finite differences: n evaluations each.
MapPtr make_map(Function f);

/// f with a sparse Jacobian by finite differences on the stored entries of `pattern`: one evaluation
/// for each set of columns that share no row.
MapPtr make_map(Function f, const SparseMatrix& pattern);

/// f(x) = matrix·x + offset.
MapPtr affine_map(Jacobian matrix, Vector offset);

}  // namespace semistar
