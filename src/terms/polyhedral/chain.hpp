#pragma once

#include <vector>

#include "terms/polyhedral/dual_active_set.hpp"

namespace semistar::detail {

/// Finds the working set of a prox whose rows limit the differences of neighbours, as ramp limits do. Pivots
/// would pass the kinks of a long chain one by one, at the chain's cost for each.
///
/// This is dynamic programming. Vⱼ(z) is the least cost of the coordinates up to j, if the last is z. Its
/// derivative is piecewise linear, and is kept as one piece and the breaks to either side of it. The result
/// has rounding errors, and is only a guess for `DualActiveSet`.
class Chain {
 public:
  /// Sets `pieces` and `sides`, or leaves them if the rows contradict each other. Each row has one entry,
  /// which is left out, or the entries −a and a.
  void guess(const DenseProx& problem);

 private:
  /// How a coordinate may differ from the one before, and the rows that say so.
  struct Link {
    double least = -infinity;
    double most = infinity;
    Index row_of_least = -1;
    Index row_of_most = -1;
  };

  /// V′ at the cursor, and its slope there.
  struct Line {
    double value = 0;
    double slope = 0;
  };

  /// The breaks on one side of the cursor. On the left, positions and values are mirrored,
  /// so that the same code serves both.
  class Breaks {
   public:
    explicit Breaks(Index side) : side_(side) {}

    [[nodiscard]] double nearest() const { return sorted_.empty() ? infinity : sorted_.back().at + shift_; }

    /// A break that is nearer than all others. `change` is that on passing it outward.
    void push(double at, Line change) { sorted_.push_back({at - shift_, change, nullptr, 0}); }

    /// This knot of a graph, and so many more beyond it. Most are never reached, so each waits for the one
    /// before.
    void push_knots(const double* knot, Index more) {
      push_knot(static_cast<double>(side_) * *knot - shift_, knot, more);
    }

    Line pop();

    /// Outward. An infinite distance leaves none.
    void shift(double distance);

   private:
    struct Break {
      double at;
      Line change;
      const double* knot;
      Index more;
    };

    void insert(const Break& entry);
    void push_knot(double at, const double* knot, Index more) {
      insert({at, {knot[1] - knot[-1], 0}, knot, more});
    }

    Index side_;
    std::vector<Break> sorted_;  // The nearest last.
    double shift_ = 0;
  };

  void find_links(const DenseProx& problem);
  void add_cost(const DenseProx& problem, Index j);
  double flatten_at_minimum(double low, double high, double least_slope);
  void go_back(const DenseProx& problem) const;

  std::vector<Link> links_;
  std::vector<double> minima_;  // Of each Vⱼ.
  Breaks left_{-1};
  Breaks right_{1};
  double cursor_ = 0;
  Line line_;
};

}  // namespace semistar::detail
