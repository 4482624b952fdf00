#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/ranges.hpp"
#include "methods/interior/frame.hpp"

namespace semistar::detail {

/// A separable piecewise-linear term as an interior method sees it, in scaled unknowns.
///
/// Each segment of a coordinate's graph is a *variable* with a constant slope, and the coordinate is their
/// sum. Each finite end of a segment is a *barrier*, with a gap s > 0 to it and a force z > 0. With g = f(x),
/// the central path is
///     g + slope − Σ side·z = 0 for each variable,     s = side·(variable − end) and s·z = μ for each
///     barrier.
/// Newton's equations for it reduce to (J + diag(stiffness))·Δx = right-hand side.
///
/// Vectors with an entry for each coordinate come and go in the problem's units, unless they are called
/// scaled.
class Barriers {
 public:
  Barriers(const Frame& frame, Context context);

  [[nodiscard]] Index count() const { return gap.size(); }
  [[nodiscard]] bool is_fixed(Index i) const { return is_fixed_[i] != 0; }
  [[nodiscard]] const std::vector<std::uint8_t>& fixed() const { return is_fixed_; }
  [[nodiscard]] double mean_product() const { return mean(gap.dot(force)); }

  /// Splits x into the variables, filling segments from the left.
  void place(const Vector& x);
  void sum_variables(Vector& x);

  /// Each barrier's true gap, and the force that would balance its variable alone. Either may be negative.
  void measure(const Vector& value, Vector& gaps, Vector& forces) const;

  /// Moves each variable so that its gaps are true, and not below the present ones where there is room.
  void move_inside();

  struct Errors {
    double residual = 0;  ///< The largest in the linear equations above.
    /// The Euclidean norm of those of the variables, which unlike the largest falls along a Newton step for a
    /// curved f.
    double imbalance = 0;
    double mu = 0;    ///< The mean of s·z.
    double size = 0;  ///< The largest entry of the scaled x and f.
  };
  Errors find_errors(const Vector& x, const Vector& value);

  /// What Newton's equations add to J, with a scaled damping.
  void find_shift(double damping, Vector& shift);

  /// Scaled, as of the latest shift.
  [[nodiscard]] const Vector& stiffness() const { return stiffness_of_coordinate_; }

  /// For a step after which each s·z should be `product`, less a share of Δs·Δz in the latest direction.
  void find_right_side(double product, double share_of_changes, Vector& rhs);

  /// Completes the direction, given the Δx for the latest right-hand side.
  void find_direction(const Vector& dx);

  /// The longest step along it that leaves all gaps and forces at least 0, if below `most`.
  [[nodiscard]] double longest_step(double most) const { return steepest_ * most > 1 ? 1 / steepest_ : most; }

  /// The mean of Δs·Δz.
  [[nodiscard]] double mean_product_of_changes() const { return product_of_changes_; }

  /// Makes the present state the one from which `advance` goes. Until then there is none.
  void begin_step();
  void advance(double length);
  void undo_step();

  /// The largest change of a variable in that step.
  [[nodiscard]] double largest_move() const { return largest_move_; }

  /// Lets the forces take up an unforeseen change of f, where that alters them by a moderate factor.
  void absorb(const Vector& surprise);

  /// The piece of each graph on which the path seems to end, as the latest step suggests.
  void guess_pieces(std::vector<int>& pieces);

  /// Sets each s·z to μ, and s − z to its lead. With `stays_inside`, the variables move so that the gaps are
  /// true.
  void center(const Vector& leads, double mu, bool stays_inside);

  Vector variables;  ///< First the leftmost segment of each coordinate, then the others.
  Vector gap;
  Vector force;

 private:
  struct End {
    int variable;
    float side;
  };

  /// The variables, gaps and forces at another time, or their changes.
  struct State {
    Vector variables;
    Vector gaps;
    Vector forces;
  };

  /// A coordinate with kinks. Its further variables are [begin, end).
  struct Kinked {
    int coordinate;
    int begin;
    int end;
  };

  /// Some coordinates with all that is theirs. A thread does several passes over them while they are in its
  /// cache.
  struct Share {
    Range coordinates;
    Range further_variables;
    Range barriers;
    std::span<const Kinked> kinked;
    std::array<double, 4> results;  // Of the latest pass, to be combined in order.
  };

  void add_coordinate(int i, int& next_variable);
  void divide_into_shares();
  template <class Body>
  void for_shares(const Body& body);
  [[nodiscard]] double sum_of_results(int which) const;
  [[nodiscard]] double largest_of_results(int which) const;
  void split_among_segments(const Kinked& kinked);

  [[nodiscard]] double mean(double sum) const { return count() > 0 ? sum / static_cast<double>(count()) : 0; }
  [[nodiscard]] int owner_of(int variable) const {
    return variable < size_ ? variable : owners_[variable - size_];
  }

  const Frame& frame_;
  Context context_;
  int size_;
  std::vector<std::uint8_t> is_fixed_;
  std::vector<int> first_piece_;
  std::vector<int> owners_;
  std::vector<Kinked> kinked_;
  std::vector<Share> shares_;
  Vector stiffness_of_coordinate_;
  // By variable.
  Vector slope_;
  Vector low_;
  Vector high_;
  Vector imbalance_;
  Vector stiffness_;  // Σ z/s
  Vector rhs_;
  // By barrier. They go by coordinate, and from left to right.
  std::vector<End> ends_;
  std::vector<int> knots_;  // Their pieces.
  std::vector<double> at_;
  Vector gap_error_;
  Vector inverse_gap_;
  Vector products_;  // That the step aims at.

  State change_;
  State before_;
  double steepest_ = 0;  // The largest share of itself by which a gap or a force falls in a whole step.
  double product_of_changes_ = 0;
  double largest_move_ = 0;
};

}  // namespace semistar::detail
