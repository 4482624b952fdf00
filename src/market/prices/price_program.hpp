#pragma once

#include <array>
#include <vector>

#include "market/model/network.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {

using Array = Eigen::ArrayXd;

/// Appends zeros up to this size.
inline void extend(Array& array, Index size) {
  const Index added = size - array.size();
  array.conservativeResize(size);
  prefer_huge_pages(array.data(), size * sizeof(double));
  array.tail(added).setZero();
}

/// A game on a grid without its flows, as a convex program. Each amount x answers the *force* Aᵀy that the
/// prices y put on it, and each row of A·x + softness·y + constant must be 0.
///
/// A row is either one of the game's own, or a *grid row*: the balance of an area or the flow on a line, as a
/// weighted sum of what enters the nodes. Nodes at which anything can enter are *ports*. Amounts are summed
/// by port first, so that the weights are never applied to single plants.
///
/// A row with a range is *asleep*, with a price of 0, until it comes near an end. It then wakes, and gets an
/// amount for its value, its *slack*. Grid rows and slacks are added at the ends of the lists.
///
/// An amount may be *tied* to a *capacity*, which is an earlier amount: its bounds then rise with that.
struct PriceProgram {
  struct GridRow {
    int row;
    int shape;
    int line;  ///< −1 for a balance.
  };

  struct Entry {
    int slot;  ///< The ports of each period in turn, and then the game's own rows.
    int amount;
    double value;
  };

  [[nodiscard]] int period_count() const { return static_cast<int>(grid_rows.size()); }
  [[nodiscard]] int port_slots() const { return port_count * period_count(); }
  [[nodiscard]] int stated_amounts() const { return first_amount.back(); }

  [[nodiscard]] bool has_ties() const { return !capacities.empty(); }
  [[nodiscard]] bool is_capacity(Index j) const { return has_ties() && capacities[capacity_of[j]] == j; }
  [[nodiscard]] bool is_tied(Index j) const { return has_ties() && (rates[0][j] != 0 || rates[1][j] != 0); }

  /// The amount's bounds, with the capacities in `x`.
  [[nodiscard]] Interval range_at(Index j, const Array& x) const {
    if (!has_ties()) return {low[j], high[j]};
    const double capacity = x[capacities[capacity_of[j]]];
    return {low[j] + rates[0][j] * capacity, high[j] + rates[1][j] * capacity};
  }

  /// `slots` gets what the stated amounts put into each.
  void add_up(const Array& x);

  /// rows = A·x
  void multiply(const Array& x, Array& rows);

  /// rows = A·x + softness·y + constant, and 0 for those that are asleep.
  template <class Prices>
  void find_rows(const Array& x, const Prices& y, Array& rows) {
    multiply(x, rows);
    rows = awake * (rows + softness * y + constant);
  }

  /// forces = Aᵀ·y
  void find_forces(const Array& y, Array& forces);

  /// For a program without grid rows: the sizes of the terms in each amount's net cost.
  [[nodiscard]] Array sizes_of_terms(const Array& x, const Array& y) const;

  /// The same for the stated amounts, from prices in `slots`.
  void spread(Array& forces) const;

  // By amount.
  Array low;
  Array high;
  Array cost;
  Array curvature;

  // Likewise, but empty without ties.
  std::array<Array, 2> rates;    ///< By which each unit of its capacity moves the lower and the upper bound.
  std::vector<int> capacity_of;  ///< In `capacities`; any if it is neither tied nor one itself.

  std::vector<int> capacities;

  // By row.
  Array constant;
  Array softness;
  Array awake;  ///< 1 or 0.

  std::vector<int> first_amount;  ///< By period, with the end.
  std::vector<int> first_entry;   ///< By stated amount, with the end.
  std::vector<Entry> entries;     ///< Of an amount, those in ports come first.
  std::vector<int> slack_rows;

  int port_count = 0;
  int own_rows = 0;
  std::vector<int> first_period;  ///< By own row: of the amounts that enter it.
  std::vector<int> last_period;
  std::vector<std::vector<GridRow>> grid_rows;  ///< By period.
  std::vector<Vector> shapes;                   ///< Weights by port.

  Array slots;
};

}  // namespace semistar::detail
