#pragma once

#include <vector>

#include "market/model/point.hpp"

namespace semistar::detail {

/// Where the periods' points have a game's unknowns. Most come in runs, such as the flows of a period, and
/// those are stored as one.
class Places {
 public:
  /// Periods come in order.
  void add(const Slot& slot, int unknown, int t) {
    for (std::size_t k = runs_.size(), end = k - std::min(k, open_runs); k-- > end;) {
      Run& run = runs_[k];
      if (run.first.field != slot.field) continue;
      if (run.count == 1) run.stride = unknown - run.unknown;
      const bool continues = run.t == t && slot.scale == run.first.scale &&
                             slot.index == run.first.index + run.count &&
                             unknown == run.unknown + run.count * run.stride;
      if (!continues) break;
      ++run.count;
      return;
    }
    runs_.push_back({slot, unknown, t});
  }

  /// Calls `body(slot, unknown, t)` for those before the period `end`.
  template <class Body>
  void for_each(std::size_t end, const Body& body) const {
    for (const auto& [first, unknown, t, count, stride] : runs_) {
      if (static_cast<std::size_t>(t) >= end) break;
      for (int k = 0; k < count; ++k)
        body(Slot{first.field, first.index + k, first.scale}, unknown + k * stride, t);
    }
  }

 private:
  static constexpr std::size_t open_runs = 4;  // Fields take turns, such as a node's total and its price.

  struct Run {
    Slot first;
    int unknown;
    int t;
    int count = 1;
    int stride = 0;  // Of the unknowns.
  };

  std::vector<Run> runs_;
};

}  // namespace semistar::detail
