#pragma once

#include <functional>
#include <variant>

#include "semistar/types.hpp"

namespace semistar {

/// J = diag(diagonal) + left · rightᵀ, with n×m factors.
struct DiagonalPlusLowRank {
  Vector diagonal;
  Matrix left;
  Matrix right{};  ///< If left out, the same as `left`.
};

/// The low-rank form of a game whose players meet only through totals:
/// (Jv)ᵢ = diagonalᵢ·vᵢ + weightᵢ·Σ{vₖ : groupₖ = groupᵢ}. It needs O(n) memory for any number of
/// groups.
struct DiagonalPlusTotals {
  Vector diagonal;
  Vector weight;
  Eigen::VectorXi group;  ///< In [0, groups).
  Index groups = 0;
};

/// A Jacobian known by its products. Newton systems are then solved by GMRES.
struct MatrixFree {
  using Product = std::function<Vector(const Vector&)>;
  Product multiply{};              ///< v ↦ Jv.
  Product multiply_transposed{};   ///< v ↦ Jᵀv. Only reverse derivatives need it.
  Product apply_preconditioner{};  ///< Optional: v ↦ about J⁻¹v.
};

/// ∇f(x), in the structure that it has.
using Jacobian = std::variant<Matrix, SparseMatrix, DiagonalPlusLowRank, DiagonalPlusTotals, MatrixFree>;

}  // namespace semistar
