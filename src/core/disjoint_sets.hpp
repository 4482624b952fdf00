#pragma once

#include <numeric>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// Sets of numbers, each known by its least.
class DisjointSets {
 public:
  explicit DisjointSets(Index count) : roots_(count) { std::iota(roots_.begin(), roots_.end(), 0); }

  int root_of(Index k) {
    while (roots_[k] != k) k = roots_[k] = roots_[roots_[k]];
    return static_cast<int>(k);
  }

  void join(Index a, Index b) {
    const auto [low, high] = std::minmax({root_of(a), root_of(b)});
    roots_[high] = low;
  }

 private:
  std::vector<int> roots_;
};

}  // namespace semistar::detail
