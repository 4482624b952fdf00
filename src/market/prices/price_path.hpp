#pragma once

#include "market/prices/path_loops.hpp"

namespace semistar::detail {

/// Mehrotra's interior path for a `PriceProgram`. It needs no start, and its number of steps hardly grows
/// with the periods.
class PricePath : public PathPoint {
 public:
  PricePath(PriceProgram& program, PriceSystem& system);

  /// For rows that have just woken, with these values.
  void add_slacks(const Array& values);

  /// Returns the step's length.
  double step();

  /// The mean product of a gap and its pull, which is 0 at a solution.
  [[nodiscard]] double product() const { return product_; }

  /// The share of the rows' first errors that is left.
  [[nodiscard]] double error() const { return error_; }

  /// From now on, each step remembers what `guess_sides` needs.
  void watch_sides() { watches_sides_ = true; }

  /// For each amount, −1 or 1 if the path seems to end on its lower or upper bound, and else 0.
  [[nodiscard]] Array guess_sides() const;

  Array y;

 private:
  PathScene scene() { return {program_, *this, responses_, for_capacity_}; }
  void resize(Index count);
  void place_amounts();
  void place(Index j, Interval range, double value, double least_gap, double net_cost);
  [[nodiscard]] Array sums_by_capacity() const;
  void find_responses();
  Reach find_direction(const Aim& aim, PathDirection& next, double accuracy);
  Reach correct_outliers(Reach reach, double product, double accuracy);
  [[nodiscard]] double product_after(const Reach& reach, double primal, double dual) const;

  PriceProgram& program_;
  PriceSystem& system_;
  PathLoops loops_ = choose_path_loops();
  Responses responses_;
  PathDirection step_;
  PathDirection spare_;
  std::array<Array, 2> earlier_springs_;  // Pull over gap, before the latest step.
  bool watches_sides_ = false;
  double product_ = 0;
  double error_ = 1;

  // Working memory.
  Array for_capacity_;
  Array trial_;
  Array rows_;
};

}  // namespace semistar::detail
