#pragma once

#include <unordered_map>

#include "linear/sparse/fallback_factors.hpp"
#include "market/leader/stance.hpp"

namespace semistar::detail {

/// The response to plans origin + directions·u, which is affine in u on each *piece*. A piece says for each
/// unknown where on its graph it is. There, either the unknown or minus its row is fixed, and the other is
/// *free* between two ends.
///
/// One piece is factored. Any other follows from it by a dense system in the unknowns that differ.
class Pieces {
 public:
  using State = std::vector<int>;

  /// Factors the piece that holds at x.
  Pieces(const Stance& stance, Tangent tangent, const Vector& x);

  [[nodiscard]] bool is_sound() const { return is_sound_; }
  [[nodiscard]] const State& base() const { return base_; }

  /// Around the plan of the base.
  void set_directions(const Matrix& directions);

  /// Finds `free` for this piece. False if it is too far from the base.
  bool enter(const State& state);

  /// The same, after it has corrected the state to one that holds at u = 0.
  bool settle(State& state);

  /// Of the piece that was entered: the unknown's value as a constant and a slope for each direction.
  [[nodiscard]] Eigen::RowVectorXd unknown(const State& state, int i) const;
  [[nodiscard]] Vector point(const State& state, const Vector& u) const;

  [[nodiscard]] Interval ends(const State& state, int i) const {
    const Graph graph = stance_.graphs[i];
    return {state[i] > 0 ? graph[state[i] - 1] : -infinity,
            state[i] < last_piece(graph) ? graph[state[i] + 1] : infinity};
  }

  /// By unknown, laid out as `unknown` gives it. For the leader's amounts it is price less marginal cost.
  Matrix free;
  std::vector<int> movable;  ///< The unknowns that have more than one piece.
  Tangent tangent;
  Vector origin;
  Matrix directions;
  double work = 0;  ///< About the operations so far.

 private:
  [[nodiscard]] bool is_fixed_in_base(Index i) const { return stance_.is_held[i] || on_knot(base_[i]); }
  Vector outputs_for(const Vector& inputs, bool has_offset);
  const Vector& column(int i);

  const Stance& stance_;
  State base_;
  std::unique_ptr<FallbackFactor> factor_ = make_pivoting_factor();
  bool is_sound_ = false;
  Matrix at_base_;
  std::unordered_map<int, Vector>
      columns_;  // How all that is free in the base responds to what is fixed of one.
};

}  // namespace semistar::detail
