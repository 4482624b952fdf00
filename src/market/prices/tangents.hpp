#pragma once

#include "market/prices/reduction.hpp"

namespace semistar::detail {

/// Stands in for isoelastic demand with its tangent at an *anchor* price, and for each markup's Σ1/|slope|
/// with a number. Both follow the prices as these are found.
class Tangents {
 public:
  /// The anchors are the prices in `start`, a point of the game, or else the game's guesses.
  Tangents(Reduction& reduction, const Vector& start);

  /// Returns the largest relative error that the stand-ins had at these forces. `is_settled` says that the
  /// forces answer the present stand-ins, so that they tell how far the slopes should move.
  double follow(const Array& x, const Array& forces, bool is_settled);

 private:
  struct Markup {
    int row;
    double linear;      // Its Σ1/|slope| from linear curves.
    double curved = 0;  // That from the others, as it is held.
    double at_anchors = 0;
    double error = 0;  // ln(at_anchors/curved), when it was last moved.
    double stride = 1;
  };

  void draw_tangents();

  Reduction& reduction_;
  std::vector<Curves::Demand> demands_;  // In the problem's units.
  std::vector<double> anchors_;
  std::vector<Markup> markups_;
  std::vector<int> markup_of_;  // By entry of `Curves::softnesses`.
};

}  // namespace semistar::detail
