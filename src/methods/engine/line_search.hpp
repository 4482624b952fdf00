#pragma once

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// Moves the engine to points on a line that begins at its x.
class LineSearch {
 public:
  enum class Reach {
    anywhere,
    /// Points are first moved within the bounds, unless the map extends beyond them. If f is undefined on
    /// a bound, they go only most of the way there.
    within_bounds,
  };

  LineSearch(Engine& engine, Loan end, Reach reach)
      : engine_(engine), from_(engine.borrow_copy(engine.x())), end_(std::move(end)), reach_(reach) {}

  /// Goes this share of the way. False outside the domain of f.
  bool move(double length);

  /// Halves the step, from `length` down to above `shortest`, until f is defined and `accept(length)` holds.
  /// Returns that length, or 0.
  template <class Accept>
  double backtrack(double length, double shortest, const Accept& accept) {
    while (length > shortest) {
      if (move(length) && accept(length)) return length;
      length /= 2;
    }
    return 0;
  }

  [[nodiscard]] const Vector& from() const { return *from_; }

 private:
  Engine& engine_;
  Loan from_;
  Loan end_;
  Reach reach_;
};

}  // namespace semistar::detail
