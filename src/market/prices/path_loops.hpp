#pragma once

#include <array>

#include "market/prices/price_system.hpp"

// The loops of the interior path over all amounts, in vector lanes. Each reads its arrays once.
namespace semistar::detail {

/// Each amount has a *gap* to either bound, and each bound a multiplier, its *pull*.
struct PathPoint {
  Array x;
  Array forces;
  std::array<Array, 2> gaps;  ///< To the lower and the upper bound.
  std::array<Array, 2> pulls;
};

struct PathDirection {
  Array x;
  Array y;
  Array forces;
  Array built;                   ///< By amount, the step of its capacity. Empty without ties.
  std::array<Array, 2> targets;  ///< By bound: what gap·pull would become, were it linear.
};

/// The longest lengths of a direction, and the terms of Σ gap·pull in them.
struct Reach {
  double primal = infinity;
  double dual = infinity;
  double by_primal = 0;
  double by_dual = 0;
  double by_both = 0;
};

/// How a direction's targets follow from the direction before.
struct Aim {
  enum Kind {
    zero,
    second_order,  ///< `product`, less `trust` times the earlier steps' own product.
    outliers,      ///< Products that would be far from `product` at these lengths are aimed back toward it.
  };
  Kind kind = zero;
  double product = 0;
  double trust = 0;
  double primal = 0;
  double dual = 0;
};

struct PathScene {
  const PriceProgram& program;
  PathPoint& point;
  Responses& responses;
  Array& for_capacity;  ///< What each amount adds to a sum for its capacity. Empty without ties.
};

/// All arrays must have their sizes.
struct PathLoops {
  /// Finds the responses, and leaves stiffnesses for the capacities. Returns Σ gap·pull.
  double (*respond)(const PathScene& scene, double least_stiffness);

  /// Sets `next.targets`, and `next.x` to the amounts' answers at the present prices. `trial` gets where that
  /// takes them. It leaves forces for the capacities. `next` may be `before`.
  void (*aim)(const PathScene& scene, const Aim& aim, const PathDirection& before, PathDirection& next,
              Array& trial);

  Reach (*measure)(const PathScene& scene, const PathDirection& direction);
  void (*advance)(const PathScene& scene, const PathDirection& direction, double primal, double dual);
};

PathLoops choose_path_loops();

}  // namespace semistar::detail
