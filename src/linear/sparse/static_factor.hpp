#pragma once

#include <memory>

#include "linear/factors/tiles.hpp"
#include "linear/newton_system.hpp"
#include "linear/sparse/supernodes.hpp"

namespace semistar::detail {

/// A ≈ L·D·Mᵀ with unit triangles L and M, which are one if A is symmetric. The pivots are on the diagonal,
/// in an order that is fixed beforehand. That is sound where A + Aᵀ is definite after a change of some rows'
/// signs. Tiny pivots are replaced, so a solve must be refined and checked.
class StaticFactor {
 public:
  /// For a padded matrix.
  void analyze(const SparseMatrix& matrix, std::span<const int> order);

  /// For an equilibrated matrix of that pattern. `signs` has the sign that each pivot should have. With
  /// `raises_diagonal`, entries of the diagonal that are too small to be pivots are raised first.
  void factor(const SparseMatrix& matrix, const Vector& signs, bool is_symmetric, bool raises_diagonal);

  void solve(const Vector& rhs, Vector& solution, Side side);

 private:
  using Node = Supernodes::Node;

  void load(const SparseMatrix& matrix);
  void raise_diagonal(const SparseMatrix& matrix, const Vector& signs);
  [[nodiscard]] double least_beside_neighbours(const SparseMatrix& matrix, int j) const;
  void apply_update(const Supernodes::Update& update, const Node& target, double* own, const double* other);
  double settle_pivot(Index k, double change, const Vector& signs);
  template <bool Symmetric>
  const int* eliminate_thin(const Node& node, const Vector& signs, const int* places);
  void factor_panel(const Node& node, const Vector& signs);
  void forward(const double* triangle);
  void backward(const double* triangle);

  Supernodes layout_;
  std::vector<int> mirror_;  // Found only for a matrix that is not symmetric.
  bool is_symmetric_ = true;
  Vector left_;   // L, by panels.
  Vector right_;  // M, or empty.
  Vector pivots_;
  Vector inverse_pivots_;
  std::vector<int> position_;  // Of each row in the node that is being updated.
  std::vector<int> targets_;   // Those positions for the rows of one update.
  Vector work_;
  Vector gathered_;
  std::unique_ptr<TiledFactor> tiles_;
};

}  // namespace semistar::detail
