#pragma once

#include <functional>

#include "methods/certificate/constraints.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {

/// A piecewise-linear cost on a polyhedron, restated with a multiplier y for each row as a further unknown:
///     0 ∈ f(x) + Aᵀy + ∂cost(x),     0 ∈ −Ax + ∂σ(y),     σ(y) = upper·y for y ≥ 0 and lower·y for y ≤ 0.
/// This is the term cost(x) + σ(y), which is separable. A row with one entry becomes a bound instead.
class LiftedTerm final : public SeparableTerm, public LooselyConstrained {
 public:
  /// Throws EmptyDomain for a conflict among empty rows and those with one entry.
  static std::shared_ptr<const LiftedTerm> of(const TermPtr& original);

  [[nodiscard]] Index multiplier_count() const override { return parts_.original->multiplier_count(); }
  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override;
  void visit_constraints(const Visit& visit, Index first_coordinate, Index first_multiplier) const override;
  void look_for_conflict() const override;

  [[nodiscard]] Index original_size() const override { return parts_.original->size(); }

  /// x with the multipliers of the original's rows, or with zeros if their number is another.
  [[nodiscard]] Vector lifted_point(const Vector& x, const Vector& multipliers) const;

  /// The rows that have a multiplier among the unknowns, as columns, and their numbers in the original.
  [[nodiscard]] const SparseMatrix& transposed_rows() const { return parts_.transposed_rows; }
  [[nodiscard]] const std::vector<Index>& row_numbers() const { return parts_.row_numbers; }

  /// The row that gives a coordinate its lower (side −1) or upper (side 1) bound, or −1.
  [[nodiscard]] Index bounding_row(Index coordinate, int side) const { return bound(coordinate, side).row; }

  struct Bound {
    double at;
    Index row = -1;
    double coefficient = 0;
  };

  struct Parts {
    TermPtr original;
    std::vector<std::span<const double>> original_graphs;
    std::vector<Bound> bounds;  ///< The lower and the upper for each coordinate.
    SparseMatrix transposed_rows;
    std::vector<Index> row_numbers;
  };

  LiftedTerm(PiecewiseLinear cost, Parts parts) : SeparableTerm(std::move(cost)), parts_(std::move(parts)) {}

 private:
  [[nodiscard]] const Bound& bound(Index coordinate, int side) const {
    return parts_.bounds[2 * coordinate + (side > 0 ? 1 : 0)];
  }

  Parts parts_;
  mutable bool has_looked_for_conflict_ = false;  // Each solver has its own lifted terms.
};

}  // namespace semistar::detail
