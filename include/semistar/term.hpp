#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "semistar/context.hpp"

namespace semistar {

namespace detail {
struct Subspace;
/// Where a term's part of the subspace goes.
struct SubspaceSlot {
  Subspace* subspace = nullptr;
  Index offset = 0;
  Index part = -1;  // -1: the term has the whole subspace.
};
}  // namespace detail

/// The approximation step: minimise ½(z−x)ᵀΓ(z−x) + gradientᵀz + q(z), with Γ = diag(metric).
struct ProxInput {
  ConstVectorRef x;
  ConstVectorRef gradient;
  ConstVectorRef metric;

  /// The minimiser if q were zero.
  [[nodiscard]] Vector target() const { return x - gradient.cwiseQuotient(metric); }
};

/// The minimiser d, and the subspace there: a tangent space W with a curvature H on it.
/// At first W is everything and H is zero.
struct ProxOutput {
  VectorRef point;
  /// Optional: −gradient − Γ(d − x) ∈ ∂q(d). Write it if you know it without that cancellation.
  VectorRef subgradient;
  /// `Term::multiplier_count()` values to pass on to `Result::multipliers`.
  VectorRef multipliers;
  detail::SubspaceSlot slot;

  /// Coordinate i sits on a kink or a bound: wᵢ = 0 on W.
  void fix(Index i) const;
  /// W ⊥ normal. Normals must be linearly independent on the coordinates that are not fixed.
  void add_normal(const ConstVectorRef& normal) const;
  /// Hᵢᵢ += amount.
  void add_curvature(Index i, double amount) const;
  /// H += weight·direction·directionᵀ. The weight may be negative, if H stays semidefinite.
  void add_curvature(const ConstVectorRef& direction, double weight) const;
};

/// The convex part q of 0 ∈ f(x) + ∂q(x). Test your own with `check_term`.
class Term {
 public:
  virtual ~Term() = default;

  [[nodiscard]] virtual Index size() const = 0;

  /// q(x), up to a constant, for x in the domain of q.
  [[nodiscard]] virtual double value(const ConstVectorRef& x) const = 0;

  virtual void prox(const ProxInput& input, ProxOutput& output, Context& context) const = 0;

  /// Raises entries of the metric until `prox` can work in it. A norm needs them all equal.
  virtual void fit_metric(VectorRef& /*metric*/) const {}

  /// Narrows [lower, upper], which start infinite, to a box around the domain of q.
  /// Returns true if q is exactly that box's indicator.
  virtual bool bounds(VectorRef& /*lower*/, VectorRef& /*upper*/) const { return false; }

  [[nodiscard]] virtual Index multiplier_count() const { return 0; }
};

using TermPtr = std::shared_ptr<const Term>;

/// Thrown by a prox whose constraints contradict each other. `solve` turns it into
/// `Status::infeasible`.
struct EmptyDomain : std::runtime_error {
  EmptyDomain(const std::string& message, std::vector<Index> conflict)
      : std::runtime_error(message), rows(std::move(conflict)) {}
  std::vector<Index> rows;  ///< Rows that cannot hold together within the bounds.
};

}  // namespace semistar
