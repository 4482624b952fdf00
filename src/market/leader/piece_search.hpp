#pragma once

#include <queue>
#include <unordered_set>

#include "core/random.hpp"
#include "market/leader/pieces.hpp"
#include "market/leader/small_program.hpp"

namespace semistar::detail {

/// Looks for the leader's best plan along some directions. On each piece its profit is a concave quadratic,
/// whose maximum is found exactly. Pieces are met by following lines from kink to kink, and by stepping over
/// the walls that hold a piece's best plan back.
class PieceSearch {
 public:
  /// Amounts stay within ±`reach`. `is_spent` is asked before each piece.
  PieceSearch(const Stance& stance, Pieces& pieces, double reach, std::function<bool()> is_spent);

  [[nodiscard]] bool is_sound() const { return is_sound_; }

  /// Only to the nearest peak.
  void climb();

  /// Along the line between the least and the greatest weights·u. True if it has seen each piece on that.
  bool cross(const Vector& weights);

  /// Along drawn lines, until so many in a row have brought nothing. Their ends lie within ±`size`.
  void roam(int patience, double size, Random& random);

  /// All unknowns at the best plan.
  [[nodiscard]] Vector best_point();

  /// By the tangent.
  [[nodiscard]] double gain() const { return best_.profit - first_profit_; }

 private:
  struct Spot {
    double profit = -infinity;
    Vector u{};
    Pieces::State state{};
    std::vector<SmallProgram::Wall> walls{};  // Their rows are unknowns.
    int idle_steps = 0;                       // Over walls, since the profit last rose.

    bool operator<(const Spot& other) const { return profit < other.profit; }
  };

  void add_own_rows(double reach);
  void state_profit(const Pieces::State& state);
  void visit(const Spot& from);
  bool follow(Spot& spot, const Vector& end);
  void step_over_walls(int most);
  [[nodiscard]] Vector own_best(const Vector& gradient, double curvature) const;

  const Stance& stance_;
  Pieces& pieces_;
  std::function<bool()> is_spent_;
  SmallProgram program_;
  SmallProgram own_;          // Its rules and bounds alone.
  std::vector<int> touched_;  // The places in the plan that the directions move.
  Vector cost_slopes_;        // By place in the plan.
  std::unordered_set<std::uint64_t> seen_;
  std::priority_queue<Spot> peaks_;
  Spot best_;
  double first_profit_ = 0;
  bool is_sound_ = true;
  bool has_failed_ = false;  // On some piece.
};

}  // namespace semistar::detail
