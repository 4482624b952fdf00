#pragma once

#include "network/conditions.hpp"
#include "network/model.hpp"

namespace semistar::detail {

/// Periods that were decided together, as they are to be judged.
struct Scene {
  const Network::Model& model;
  std::span<const Period> periods;
  std::span<const NetworkPoint> points;
  double tolerance;
  Yardstick largest;  ///< Of the points' prices and amounts.
};

/// Adds the balances, bounds, limits, flows, levels and caps that do not hold.
void find_breaches(const Scene& scene, std::vector<Verdict::Breach>& breaches);

/// The most that a firm gains by another plan, under its stated belief. It is never understated.
double gain_of_firm(const Scene& scene, int firm);

/// The same for the lines' operator in a period, who takes the prices as given.
double gain_of_operator(const Scene& scene, std::size_t period);

}  // namespace semistar::detail
