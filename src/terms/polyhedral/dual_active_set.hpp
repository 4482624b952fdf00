#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "terms/graph.hpp"
#include "terms/polyhedral/row_segment.hpp"
#include "terms/updated_cholesky.hpp"

namespace semistar::detail {

/// Minimise ½(z−x)ᵀΓ(z−x) + gradientᵀz + Σφⱼ(zⱼ) subject to lower ≤ Az ≤ upper.
struct DenseProx {
  Index size = 0;
  Index row_count = 0;
  const Graph* graphs = nullptr;
  const RowSegment* rows = nullptr;  ///< A, in the order of their first columns.
  const double* lower = nullptr;
  const double* upper = nullptr;
  const double* x = nullptr;
  const double* gradient = nullptr;
  const double* metric = nullptr;

  // The working set: any guess on entry, the optimal one on return.
  int* pieces = nullptr;
  std::int8_t* sides = nullptr;  ///< For each row: 1 at its upper end, −1 at its lower, else 0.

  double* point = nullptr;
  double* subgradient = nullptr;
  double* multipliers = nullptr;
};

/// Goldfarb and Idnani's dual method, where a kink is a constraint whose multiplier has two bounds.
/// The working rows stay independent on the free coordinates, so M = AΓ⁻¹Aᵀ on those has a Cholesky
/// factor, which each pivot updates.
class DualActiveSet {
 public:
  enum class Outcome { solved, infeasible, breakdown };

  Outcome solve(const DenseProx& problem);

  struct WeightedRow {
    Index row;
    double weight;  ///< Positive for its upper end.
  };

  /// After `infeasible`: rows whose weighted sum seems to contradict the bounds.
  [[nodiscard]] const std::vector<WeightedRow>& conflict() const { return conflict_; }

 private:
  /// A row, or the end of a coordinate's segment, that is passed by `amount` in direction `side`.
  struct Violation {
    Index index = -1;
    bool is_row = false;
    int side = 0;
    double amount = 0;
  };

  /// The working constraint whose multiplier reaches a bound first.
  struct Blocker {
    Index index = -1;  ///< A position in `working_`, or a coordinate.
    bool is_row = false;
    double step = infinity;
  };

  struct Interval {
    double low = -infinity;
    double high = infinity;
  };

  /// What a coordinate's piece allows. Whether it is free is as good as random, so the loops over all
  /// coordinates read these numbers and do not ask.
  struct Leeway {
    std::array<Interval, 2> of;  ///< The point's and the slope's. One is everything.
    double held;                 ///< 1 on a knot, else 0.

    [[nodiscard]] const Interval& point() const { return of[0]; }
    [[nodiscard]] const Interval& slope() const { return of[1]; }
  };

  void set_piece(Index j, int piece);

  // The solution for a given working set.
  void reserve();
  void start_cold();
  void start_warm();
  void factor_working_rows();
  double reduce(RowSegment normal, int side, Index first);
  void solve_on_working_set();
  void refine();
  void polish();
  void settle();
  bool drop_wrong_multipliers();

  // One pivot.
  Violation worst_violation();
  void find_worst_coordinate(Violation& worst, double& worst_distance) const;
  bool weigh_row(Index r, Violation& worst, double& worst_distance);
  bool enforce(Violation violation);
  double find_direction(const Violation& violation);
  void project_residual_again();
  void drop_negligible_coefficients();
  Blocker first_blocker(bool dependent, double longest_step);
  void raise_multiplier(double step, double rate);
  [[nodiscard]] double jump_at(const Violation& violation) const;
  [[nodiscard]] double amount_of(const Violation& violation) const;

  // Changes of the working set.
  void add_row(const Violation& entering, double multiplier, double rate);
  void drop_row(Index position);
  void hold_on_knot(const Violation& entering, double multiplier, double rate);
  void release(Index j, int side);
  void pass_kink(Index j, int side);

  // Rounding, and the end.
  [[nodiscard]] bool is_excusable(const Violation& violation) const;
  [[nodiscard]] bool is_excused(Index code) const;
  void excuse(const Violation& violation) {
    excused_.push_back(violation.is_row ? violation.index : ~violation.index);
  }
  bool give_up(const Violation& violation);
  bool finish();
  [[nodiscard]] bool rows_hold_but_for_noise() const;
  void count_step();

  [[nodiscard]] RowSegment row(Index r) const { return p_.rows[r]; }
  [[nodiscard]] double bound(Index r, int side) const { return side > 0 ? p_.upper[r] : p_.lower[r]; }
  [[nodiscard]] Index working_count() const { return std::ssize(working_); }
  [[nodiscard]] double magnitude(Index j, double share) const;
  [[nodiscard]] double row_magnitude(Index r, double share) const;
  [[nodiscard]] double size_of(const Violation& violation, double share) const;
  [[nodiscard]] double noise_in(const Violation& constraint) const;

  DenseProx p_;
  UpdatedCholesky factor_;
  std::vector<Index> working_;
  std::vector<WeightedRow> conflict_;
  std::vector<Index> excused_;  ///< Rows, and coordinates as ~j, that only rounding violates.
  Index free_count_ = 0;
  Index work_ = 0;         ///< Since the limits were last heeded.
  bool pivoted_ = false;   ///< Since the point and the multipliers were last computed afresh.
  bool drifted_ = false;   ///< The point has moved since the last `polish`.
  bool rows_hold_ = true;  ///< The latest `refine` found nothing to correct.

  // By coordinate.
  std::vector<Leeway> leeway_;
  std::vector<double> softness_;  ///< 1/Γⱼ if free, else 0.
  std::vector<double> slope_;     ///< The element of ∂φⱼ.
  std::vector<double> force_;     ///< Aᵀμ.
  std::vector<double> residual_;  ///< The entering normal, less its part in the working rows.
  // By working row.
  std::vector<double> multiplier_;
  std::vector<double> reduced_;
  std::vector<double> direction_;
  std::vector<double> correction_;
  // By row: aΓ⁻¹aᵀ, or 0 until it is needed.
  std::vector<double> row_norm_;
  std::vector<Index> suspects_;  ///< Rows that were violated when all were last looked at.
  double scanned_distance_ = 0;  ///< The worst one then.
};

}  // namespace semistar::detail
