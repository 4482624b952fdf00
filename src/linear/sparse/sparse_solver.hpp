#pragma once

#include <array>

#include "linear/sparse/fallback_factors.hpp"
#include "linear/sparse/static_factor.hpp"

namespace semistar::detail {

/// Solves systems with a scaled matrix. It tries the cheapest factorisation first, and refines
/// each solution by GMRES. Where that does not reach the accuracy, it goes on to a surer factorisation.
class SparseSolver {
 public:
  explicit SparseSolver(const Context& context) : context_(context), diagonal_factor_(context) {}

  /// Call it for each new pattern. An empty order is found here.
  void expect_pattern(std::span<const int> order);

  /// Of a factorisation of this pattern on the diagonal. Infinite if none was made.
  [[nodiscard]] double flops() const { return is_analyzed_ ? diagonal_factor_.flops() : infinity; }

  /// The matrix must last until the last `solve`. The work is done in the first, which knows the accuracy.
  void take(const ScaledMatrix& matrix);

  LinearOutcome solve(Vector& v, Side side, Accuracy accuracy);

 private:
  enum Way { on_diagonal, matched, pivoting, none };

  /// A residual, as a share of the right-hand side.
  struct Error {
    double share = infinity;
    bool is_rounding = false;  ///< Of the solution, so that no factorisation can do better.
  };

  LinearOutcome factor_in(Way way, Accuracy accuracy);
  void apply_factor(const Vector& rhs, Vector& solution, Side side);
  void multiply(const Vector& v, Vector& product, Side side);
  [[nodiscard]] auto weights() const;
  Error refine(const Vector& rhs, Side side, double goal);
  double find_residual(const Vector& rhs, Side side);
  void improve_by_gmres(Side side, double goal);

  Context context_;
  const ScaledMatrix* matrix_ = nullptr;
  std::vector<int> order_;
  bool is_analyzed_ = false;
  Way way_ = none;           // Of the factors at hand.
  int diagonal_misses_ = 0;  // In a row.
  StaticFactor diagonal_factor_;
  std::array<std::unique_ptr<FallbackFactor>, none> fallbacks_;
  Vector solution_;
  Vector residual_;
  Vector before_;
  std::vector<Vector> basis_;
  std::vector<Vector> directions_;
};

}  // namespace semistar::detail
