#pragma once

#include <span>
#include <vector>

#include "terms/graph.hpp"

namespace semistar::detail {

/// A separable piecewise-linear term as an interior method sees it, in scaled unknowns.
///
/// Each segment of a coordinate's graph is a *variable* with a constant slope, and the coordinate is their
/// sum. Each finite end of a segment is a *barrier*, with a gap s > 0 to it and a force z > 0. With g = f(x),
/// the central path is
///     g + slope − Σ side·z = 0 for each variable,     s = side·(variable − end) and s·z = μ for each
///     barrier.
/// Newton's equations for it reduce to (J + diag(stiffness))·Δx = right-hand side.
class Barriers {
 public:
  /// x = unit·(scaled x), and f = force_unit·(scaled f).
  Barriers(std::span<const Graph> graphs, const Vector& unit, const Vector& force_unit);

  [[nodiscard]] Index count() const { return gap.size(); }
  [[nodiscard]] bool is_fixed(Index i) const { return is_fixed_[i] != 0; }
  [[nodiscard]] const std::vector<std::uint8_t>& fixed() const { return is_fixed_; }
  [[nodiscard]] double mean_product() const {
    return count() > 0 ? gap.dot(force) / static_cast<double>(count()) : 0;
  }

  /// Splits x into the variables, filling segments from the left.
  void place(const Vector& x);
  void sum_variables(Vector& x) const;

  /// Each barrier's true gap, and the force that would balance its variable alone. Either may be negative.
  void measure(const Vector& g, Vector& gaps, Vector& forces) const;

  /// Moves each variable so that its gaps are true, and not below the present ones where there is room.
  void move_inside();

  /// The residuals of the linear equations above. Returns the largest.
  double find_residuals(const Vector& g);

  /// The Euclidean norm of those of the variables, which unlike the largest falls along a Newton step for a
  /// curved f.
  [[nodiscard]] double imbalance() const { return imbalance_.norm(); }

  void find_stiffness(Vector& stiffness);

  /// For a step after which each s·z should be `products`.
  void find_right_side(const Vector& products, Vector& rhs);

  /// The changes of the variables, gaps and forces that go with Δx, for the latest right-hand side.
  struct Direction {
    Vector variables;
    Vector gaps;
    Vector forces;
  };
  void find_direction(const Vector& products, const Vector& dx, Direction& direction) const;

  /// The longest step that leaves all gaps and forces at least 0, if below `most`.
  [[nodiscard]] double longest_step(const Direction& direction, double most) const;

  /// Lets the forces take up an unforeseen change of g, where that alters them by a moderate factor.
  void absorb(const Vector& surprise);

  /// The piece of each graph on which the path seems to end, given the barriers that seem to bind.
  template <class Binds>
  void guess_pieces(const Binds& binds, std::vector<int>& pieces) const;

  /// Sets each s·z to μ, and s − z to its lead. With `stays_inside`, the variables move so that the gaps are
  /// true.
  void center(const Vector& leads, double mu, bool stays_inside);

  /// The coordinate of a barrier.
  [[nodiscard]] int owner(Index barrier) const { return owner_of(ends_[barrier].variable); }

  Vector variables;  ///< First the leftmost segment of each coordinate, then the others.
  Vector gap;
  Vector force;

 private:
  struct End {
    int variable;
    int piece;  ///< Of the knot.
    double side;
    double at;
  };

  /// A coordinate with kinks. Its further variables are [begin, end).
  struct Kinked {
    int coordinate;
    int begin;
    int end;
  };

  [[nodiscard]] int owner_of(int variable) const {
    return variable < size_ ? variable : owners_[variable - size_];
  }

  int size_;
  std::vector<std::uint8_t> is_fixed_;
  std::vector<int> first_piece_;
  std::vector<int> owners_;
  std::vector<End> ends_;  // By coordinate, from left to right.
  std::vector<Kinked> kinked_;
  // By variable.
  Vector slope_;
  Vector low_;
  Vector high_;
  Vector imbalance_;
  Vector stiffness_;  // Σ z/s
  Vector rhs_;
  // By barrier.
  Vector gap_error_;
  Vector inverse_gap_;
};

// A segment whose right end binds is full. The first that is not decides.
template <class Binds>
void Barriers::guess_pieces(const Binds& binds, std::vector<int>& pieces) const {
  pieces = first_piece_;
  for (Index b = 0; b < count(); ++b) {
    const End& end = ends_[b];
    int& piece = pieces[owner_of(end.variable)];
    if (end.side < 0) {
      if (piece == end.piece - 1 && binds(b)) piece = end.piece;
      continue;
    }
    if (piece != end.piece && piece != end.piece + 1) continue;
    // Of a short segment both ends may seem to bind; the greater force tells.
    const bool is_outdone =
        b + 1 < count() && ends_[b + 1].variable == end.variable && force[b + 1] > force[b];
    piece = binds(b) && !is_outdone ? end.piece : end.piece + 1;
  }
}

}  // namespace semistar::detail
