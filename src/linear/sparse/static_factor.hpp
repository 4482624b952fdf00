#pragma once

#include <memory>

#include "linear/factors/tiles.hpp"
#include "linear/newton_system.hpp"
#include "linear/sparse/scaled_matrix.hpp"
#include "linear/sparse/supernodes.hpp"

namespace semistar::detail {

/// A ≈ L·D·Mᵀ with unit triangles L and M, which are one if A is symmetric. The pivots are on the diagonal,
/// in an order that is fixed beforehand. That is sound where A + Aᵀ is definite after a change of some rows'
/// signs. Tiny pivots are replaced, so a solve must be refined and checked.
class StaticFactor {
 public:
  explicit StaticFactor(const Context& context) : context_(context), scratch_(context.threads()) {}

  /// For a padded matrix.
  void analyze(const SparseMatrix& matrix, std::span<const int> order);

  /// Of a symmetric factorisation of that pattern.
  [[nodiscard]] double flops() const { return layout_.flops; }

  /// For a matrix of that pattern. With `raises_diagonal`, entries of the diagonal that are too small to be
  /// pivots are raised first.
  void factor(const ScaledMatrix& matrix, bool raises_diagonal);

  void solve(const Vector& rhs, Vector& solution, Side side);

 private:
  using Node = Supernodes::Node;

  /// A thread's own.
  struct Scratch {
    Eigen::VectorXi position;  // Of each row in the node that is being updated.
    Eigen::VectorXi targets;   // Those positions for the rows of one update.
    Vector gathered;
    std::unique_ptr<TiledFactor> tiles;
  };

  Scratch& scratch_of(int thread);
  void fetch(const ScaledMatrix& matrix);
  void load(Index part, const Vector& diagonal);
  void raise_diagonal(Index part, const ScaledMatrix& matrix);
  void eliminate(Index part, const Vector& signs, int thread);
  void apply_update(const Supernodes::Update& update, const Node& target, double* own, const double* other,
                    Scratch& scratch);
  void factor_panel(const Node& node, const Pivots& pivots);
  void forward(Index part, const double* triangle, int thread);
  void backward(Index part, const double* triangle, int thread);

  Context context_;
  Supernodes layout_;
  std::vector<int> mirror_;  // Found only for a matrix that is not symmetric.
  bool is_symmetric_ = true;
  // The matrix's entries in the order of the placements, which is far quicker to read than their own.
  Vector upper_entries_;
  Vector lower_entries_;  // Empty if it is symmetric.
  Index edition_ = -1;    // Of those.
  Vector left_;           // L by panels, with D⁻¹ on its diagonal. Then the spills.
  Vector right_;          // M likewise, or empty.
  Vector pivots_;
  Vector work_;
  std::vector<Scratch> scratch_;
};

}  // namespace semistar::detail
