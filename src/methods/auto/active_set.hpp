#pragma once

#include <vector>

#include "methods/engine/engine.hpp"
#include "terms/separable.hpp"
#include "terms/updated_cholesky.hpp"

namespace semistar::detail {

/// A primal active-set method for the linearised problem 0 ∈ f + J(z − x) + ∂q(z), with J symmetric and
/// semidefinite and q separable. It frees one coordinate at a time, so the free ones stay independent even
/// if J is singular. Pivots see only a working set of coordinates, which is renewed in rounds.
class PrimalActiveSet {
 public:
  explicit PrimalActiveSet(SeparableForm form) : form_(form) {}

  enum class Outcome {
    solved,
    improved,   ///< The rounds of one call are used up.
    unbounded,  ///< The model has no minimum.
    failed,     ///< The model is not convex, or needs too many free coordinates or pivots.
  };

  /// For a curved f, whose model is good only near x.
  struct Leeway {
    double forcing = 0;  ///< Rates below this share of the steepest at x free no coordinate.
    double damping = 0;  ///< This multiple of the metric is added to J.
  };

  /// Goes from the engine's x toward the solution. `most_free` is where Newton steps become cheaper;
  /// with `may_yield`, it fails early if it is heading there.
  Outcome solve(Engine& engine, Index most_free, bool may_yield, Leeway leeway);

  [[nodiscard]] const Vector& point() const { return point_; }

 private:
  /// The way in which a coordinate wants to move, and the rate at which the model then falls. The rate is
  /// negative on a knot that holds it.
  struct Urge {
    int side;
    double rate;
  };

  /// How far a move can go, and the position in `free_` that ends it, or −1 if none does.
  struct Limit {
    double step;
    Index blocker;
  };

  bool begin(const Vector& x, Index most_free, Leeway leeway);
  [[nodiscard]] bool is_heading_beyond(Index most_free, Index urgent) const;
  Index locate(const Vector& x);
  void find_gradient(Engine& engine);
  [[nodiscard]] double noise(const Engine& engine) const;
  [[nodiscard]] double steepest_rate(const Vector& metric) const;
  Index rank_candidates(const Vector& metric);
  void choose_working_set(Index urgent);
  void load_working_set(const Engine& engine);
  [[nodiscard]] int keenest(const Vector& metric) const;
  bool solve_on_working_set(const Vector& metric);
  void free_together();
  bool enter(int k);
  double reduce(int k);
  double find_direction(int k, int side);
  [[nodiscard]] Limit first_knot(double longest) const;
  void move(int k, double amount);
  void move_free(double step);
  void make_free(int k, double schur);
  void drop(Index blocker);
  void land(int k, int side);
  [[nodiscard]] Urge urge(Index i, double gradient) const;
  [[nodiscard]] double diagonal(int k) const { return block_[k * (working_.size() + 1)]; }
  [[nodiscard]] double room(int k, int side) const;

  SeparableForm form_;
  Index most_free_ = 0;
  Index pivots_left_ = 0;
  bool is_resumed_ = false;
  bool is_unbounded_ = false;
  Index newcomers_ = 0;      // How many coordinates on knots a round takes in, at least.
  double independence_ = 0;  // A running mean of Schur complement over diagonal, as coordinates become free.
  double negligible_ = 0;    // A rate, over the root of its metric.
  double damping_ = 0;

  // By coordinate.
  Vector point_;
  Vector gradient_;
  Vector change_;
  std::vector<int> pieces_;
  std::vector<char> is_free_;
  std::vector<std::pair<double, int>> candidates_;

  // By position in the working set.
  std::vector<int> working_;
  std::vector<double> block_;  // J and q's curvature there.
  std::vector<double> local_gradient_;

  // By free coordinate.
  std::vector<int> free_;  // Positions in the working set.
  UpdatedCholesky factor_;
  std::vector<double> reduced_;
  std::vector<double> direction_;
};

}  // namespace semistar::detail
