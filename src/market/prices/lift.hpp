#pragma once

#include "market/prices/fronts.hpp"
#include "market/prices/reduction.hpp"

namespace semistar::detail {

/// From a program's amounts and prices back to all the unknowns of its game.
class Lift {
 public:
  explicit Lift(Reduction& reduction) : reduction_(reduction), program_(reduction.program) {}

  void find_point(const Array& x, const Array& y, Vector& point);

  /// Without a grid, and for a solution: what is noise becomes 0.
  void find_final_point(const Array& x, const Array& y, Vector& point);

  /// One Newton step on the game's own rows, solved through the program, on the face where only amounts with
  /// a response move. Sums over the whole grid leave errors that are large beside a small node's numbers;
  /// this takes each row down to its own rounding. `fronts` must be factored for the responses.
  void refine(const Map& map, const Array& x, const Array& responses, Fronts& fronts, Vector& point);

 private:
  void add_prices(int t, const Array& y, Vector& point);
  void add_flows(int t, const Eigen::Ref<const Vector>& constants, Vector& point);
  void find_face(const Array& x, const Array& responses);
  const Vector& errors_at_junctions(int t);
  void take_errors_of_flows(int t);
  void reduce_errors();
  void remove_noise(Vector& point) const;
  void add_prices_of_ties(const Array& x, const Array& y, Vector& point);

  Reduction& reduction_;
  PriceProgram& program_;
  Context context_;
  Vector errors_;  // The game's rows.
  Vector line_forces_;
  Vector junctions_;

  Array is_held_;  // By row, as is the next: whether it must be at its level.
  Array levels_;
  std::vector<std::pair<int, double>> exact_;  // Unknowns of the game whose values the face gives.
  Array rows_;
  Array steps_;
  Array forces_;
};

}  // namespace semistar::detail
