#pragma once

#include "market/model/fixtures.hpp"

namespace semistar::detail {

/// What follows from which nodes the lines join.
struct Topology {
  Topology(const Fixtures& fixtures, const std::vector<std::string>& node_names);

  /// A line in a loop. Its weight is 1 over the loop's largest reactance, negated where the loop runs against
  /// the line.
  struct Leg {
    int line;
    double weight;
  };

  std::vector<int> island_of;  ///< By node, as is the next.
  std::vector<int> zone_of;
  std::vector<std::vector<int>> islands;  ///< The nodes that open lines connect.
  std::vector<std::vector<int>> zones;
  std::vector<std::string> zone_names;

  /// Flows follow from angles just if Σ weight·(reactance·flow + phase shift) = 0 around each of these. That
  /// needs no unknown for the angles, and far fewer rows.
  std::vector<std::vector<Leg>> loops;
};

}  // namespace semistar::detail
