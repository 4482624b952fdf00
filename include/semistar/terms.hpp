#pragma once

#include <span>
#include <vector>

#include "semistar/term.hpp"

// The built-in convex terms. Each function throws std::invalid_argument for data that define none.
namespace semistar {

/// q = 0: the problem is the equation f(x) = 0.
TermPtr zero(Index size);

/// lower ≤ x ≤ upper; entries may be infinite.
TermPtr box(const Vector& lower, const Vector& upper);
TermPtr box(Index size, double lower, double upper);

/// Σ weightᵢ·|xᵢ − centerᵢ|.
TermPtr l1(const Vector& weight, const Vector& center);
TermPtr l1(Index size, double weight);

/// Σ l1_weightᵢ·|xᵢ| + ½·l2_weightᵢ·xᵢ².
TermPtr elastic_net(const Vector& l1_weight, const Vector& l2_weight);

/// A sum of convex piecewise-linear functions, one for each coordinate.
class PiecewiseLinear {
 public:
  struct Kink {
    double at = 0;
    double jump = 0;  ///< The rise in slope, ≥ 0.
  };

  /// Adds a coordinate on [lower, upper]. `slope` holds left of all kinks, which come in any order.
  void add(double lower, double upper, double slope = 0, std::span<const Kink> kinks = {});

  /// Adds a coordinate in the form of `graph`. Unlike sums of jumps, this keeps small slopes exact beside
  /// huge ones.
  void add_graph(std::span<const double> graph);

  /// Makes room for this many coordinates, and kinks and finite bounds in all.
  void reserve(Index coordinates, Index knots);

  [[nodiscard]] Index size() const { return static_cast<Index>(start_.size()) - 1; }

  /// Coordinate i as slope, knot, slope, …, slope; a bound is a knot with an infinite slope outside.
  [[nodiscard]] std::span<const double> graph(Index i) const {
    return {graph_.data() + start_[i], graph_.data() + start_[i + 1]};
  }

 private:
  std::vector<int> start_{0};
  std::vector<double> graph_;
  std::vector<Kink> sorted_;
};

/// lower ≤ rows·x ≤ upper. Rows may be equalities, repeated or dependent.
struct LinearConstraints {
  Eigen::SparseMatrix<double, Eigen::RowMajor> rows;
  Vector lower;
  Vector upper;
};

TermPtr piecewise_linear(PiecewiseLinear cost);

/// The cost on a polyhedron (Theorem 7.1). It splits by itself into ranges of coordinates that no
/// row links, which run on threads. There is a multiplier for each row: positive at its upper end,
/// negative at its lower.
TermPtr piecewise_linear(PiecewiseLinear cost, std::shared_ptr<const LinearConstraints> constraints);

/// lower ≤ rows·x ≤ upper, with multipliers as above.
TermPtr polyhedron(const Matrix& rows, const Vector& lower, const Vector& upper);

/// The same within lower_x ≤ x ≤ upper_x.
TermPtr polyhedron(const LinearConstraints& constraints, const Vector& lower_x, const Vector& upper_x);

/// x ≥ 0 and Σx = total.
TermPtr simplex(Index size, double total = 1);

/// weight·‖x‖₂.
TermPtr euclidean_norm(Index size, double weight);

/// Σ weightₖ·‖group k‖₂, for consecutive groups of the given sizes.
TermPtr group_norm(const std::vector<Index>& sizes, const Vector& weight);

/// ‖x − center‖₂ ≤ radius.
TermPtr ball(const Vector& center, double radius);

/// ‖(x₁, x₂, …)‖₂ ≤ x₀.
TermPtr second_order_cone(Index size);

/// ‖(x₁, x₂, …)‖₂ ≤ aperture·x₀.
TermPtr second_order_cone(Index size, double aperture);

/// The sum of terms on consecutive blocks of x (Lemma 3.8). Their proxes may run at the same time.
TermPtr block_sum(std::vector<TermPtr> blocks);

}  // namespace semistar
