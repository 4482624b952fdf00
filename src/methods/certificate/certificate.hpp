#pragma once

#include <vector>

#include "methods/engine/engine.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// Decides whether the engine's point d is a solution. The residual v ∈ f(d) + ∂q(d) must be within the
/// tolerance or be rounding, the constraints must hold, and the point must have settled. All but the first of
/// these tests give the same answer in any units of the rows and the unknowns; docs/certificate.md has them.
class Certificate {
 public:
  /// How the method is getting on.
  enum class Pace {
    quick,  ///< More digits are cheap.
    slow,   ///< They are dear.
    stuck,  ///< There will be no more, so a residual above the tolerance may pass as rounding.
  };

  Certificate(Engine& engine, const Vector& start, double tolerance)
      : engine_(engine), start_(start), tolerance_(tolerance) {}

  /// `residual` is from the engine's `certify`, just before. The point may be replaced by one that has exact
  /// zeros for its noise. Unless it is solved, the engine is left as it was found.
  Judgement judge(double residual, Pace pace, const Result& so_far);

 private:
  enum class Rows { free, all };

  Judgement examine(double residual);
  Judgement examine_with_zeros(const Vector& step, const Vector& unit);
  Judgement examine_with_stairs(double residual, const Vector& step, const Vector& unit);
  bool has_jacobian_at_d();
  void size_rows(const Vector& coordinate_sizes, Rows rows);
  bool size_rows_with_links();
  void size_unknowns(double most_idle_share);
  double backward_error();
  bool meets_tolerance_but_for_rounding();
  bool has_moved_in_vain(double residual);
  bool apply_inverse(Vector& v);
  std::optional<Index> drowned_coordinate(double residual);
  bool may_have_lost_constants();
  std::optional<Index> coordinate_beyond(const Vector& numbers);
  [[nodiscard]] std::optional<Index> outward_coordinate() const;
  [[nodiscard]] std::vector<Index> idle_coordinates(bool may_be_level) const;
  [[nodiscard]] bool is_equation(Index i) const;
  [[nodiscard]] bool is_small(const Vector& correction) const;
  [[nodiscard]] double allowed_share() const;
  [[nodiscard]] double first_residual() const;

  Engine& engine_;
  const Vector& start_;
  double tolerance_;
  Pace pace_ = Pace::quick;
  const Result* so_far_ = nullptr;
  bool may_use_jacobian_at_x_ = false;
  bool has_moved_jacobian_ = false;
  bool has_correction_ = false;
  int refusals_ = 0;
  Vector coordinate_sizes_;  // Empty unless links were followed.
  std::vector<Index> idle_;  // Coordinates without effect on f.

  // No method needs these of the engine's buffers between two steps.
  Vector& terms_ = engine_.base_metric;  // The sum of the sizes of each row's terms.
  Vector& unit_ = engine_.value_at_d;    // The size of each unknown, once f(d) has served.
  Vector& correction_ = engine_.work;    // Minus the Newton correction, once v has served.
};

}  // namespace semistar::detail
