#pragma once

#include "market/sparse/game.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {

/// The conditions near a point, as slopes·x + offset.
struct Tangent {
  SparseMatrix slopes;
  Vector offset;
};

/// A game as its leader sees it, in the problem's units. Its own amounts are its *plan*, and all other
/// unknowns respond to that.
///
/// The response has a small *leak*: each other unknown is added to its own row, times that. It makes the
/// response unique and continuous, so a price that jumps becomes one that is steep.
class Stance {
 public:
  /// low ≤ Σ coefficient·amount ≤ high; or, with a penalty, that cost for each unit by which the sum is not
  /// low.
  struct Rule {
    std::vector<std::pair<int, double>> terms;  ///< By place in the plan.
    Interval range;
    double penalty = 0;

    [[nodiscard]] double sum_of(const Vector& plan) const {
      double sum = 0;
      for (const auto& [k, coefficient] : terms) sum += coefficient * plan[k];
      return sum;
    }
  };

  /// The game must state its leader as a price taker, and outlast this.
  explicit Stance(const Game& game);

  [[nodiscard]] Vector plan_in(const Vector& x) const { return x(amounts); }

  /// The game's term, with the plan fixed and the prices of the leader's own rules at 0.
  [[nodiscard]] TermPtr holding(const Vector& plan) const;

  void set_leak(double new_leak);

  /// All unknowns, or nothing if they are not found.
  [[nodiscard]] std::optional<Vector> respond(const Vector& plan, Vector start);

  /// What contracts are settled against counts, and their own price does not.
  [[nodiscard]] double profit_at(const Vector& x) const;

  /// How many times `way` the plan may move within the leader's bounds and rules.
  [[nodiscard]] double room(const Vector& plan, const Vector& way) const;

  /// With the leak.
  [[nodiscard]] Tangent tangent_at(const Vector& x) const;

  /// By amount: its marginal cost less its price.
  [[nodiscard]] Vector losses_at(const Vector& x) const;

  /// By amount: what it adds to the leader's mean output.
  Vector output_weights;

  const Game& game;
  const std::vector<int>& amounts = game.leaders_amounts;
  std::vector<Graph> graphs;  ///< By unknown, as is the next.
  std::vector<bool> is_held;
  std::vector<Rule> rules;                        ///< Beside the bounds in `graphs`.
  std::vector<std::pair<int, double>> contracts;  ///< A price's unknown, and what is sold ahead there.
  bool is_affine;
  double leak = 0;

 private:
  void read_rules(const Tangent& tangent);

  TermPtr stated_;
  MapPtr leaky_map_;
  Vector cost_slopes_;  // By amount, without the curves.
  Solver solver_;
};

}  // namespace semistar::detail
