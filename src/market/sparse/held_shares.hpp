#pragma once

#include "market/sparse/game.hpp"

namespace semistar::detail {

/// Under price caps the game is not monotone, but with its shares of the mark-ups held fixed it is. Between
/// solves of that, a secant step moves each share to where the highest of its prices meets the cap.
class HeldShares {
 public:
  explicit HeldShares(const Game& game) : game_(game), states_(game.shares.size()) {}

  /// Puts the shares into the point, too.
  [[nodiscard]] Problem problem(Vector& point) const;

  /// Gives a solution of that the reliefs of the whole game, and moves the shares. Returns how far its prices
  /// were from where they should be, in the problem's units.
  double learn(Vector& point);

 private:
  struct State {
    double share = 1;
    double slope = 0;  // Of the excess by the share; 0 until it is known.
    double last_share = 1;
    double last_excess = 0;
  };

  const Game& game_;
  std::vector<State> states_;
};

}  // namespace semistar::detail
