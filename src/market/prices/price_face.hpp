#pragma once

#include "market/prices/price_system.hpp"

namespace semistar::detail {

/// Newton steps on a *face* of a `PriceProgram`: some amounts are held on a bound, which may move with a
/// capacity, and the others must have a net cost of 0. Where that leaves room, it stays near its start.
class PriceFace {
 public:
  /// `sides` are −1 or 1 for amounts on their lower or upper bound, and 0 for free ones.
  PriceFace(PriceProgram& program, PriceSystem& system, Array amounts, Array prices, Array sides);

  struct Findings {
    Index changes = 0;         ///< Of the face.
    Index slight_changes = 0;  ///< For gains that are hardly above rounding.
    double error = infinity;   ///< The largest row or gain that is left.
  };

  /// Solves on the face. Then it holds what has passed a bound, and frees what pulls away from one.
  Findings step();

  Array x;
  Array y;

 private:
  void hold();

  void find_responses();
  void find_gains();
  double take_round();
  void correct_sides(Findings& findings);
  Index slide();

  PriceProgram& program_;
  PriceSystem& system_;
  Array sides_;
  std::vector<int> held_;  // On a bound that moves.
  Responses responses_;
  Array gains_;  // Force less marginal cost.
  Array drift_;  // Of the amounts in the latest round.
  Array price_drift_;
  Array terms_;
  Array rows_;
  Array changes_;
};

}  // namespace semistar::detail
