#pragma once

#include "methods/certificate/examination.hpp"

namespace semistar::detail {

/// Decides whether the engine's point d is a solution. The residual v ∈ f(d) + ∂q(d) must be within the
/// tolerance or be rounding, the constraints must hold, and the point must have settled. All but the first of
/// these tests give the same answer in any units of the rows and the unknowns; docs/certificate.md has them.
class Certificate {
 public:
  Certificate(Engine& engine, const Vector& start, double tolerance)
      : engine_(engine), start_(start), tolerance_(tolerance) {}

  /// For the residual that the engine has just found. The point may be replaced by one that has exact zeros
  /// for its noise. Unless it is solved, the engine is left as it was found.
  Judgement judge(Residual residual, Pace pace, const Result& so_far);

 private:
  Evidence examine_first(const Circumstances& circumstances, Residual residual);
  Evidence examine_at_d(const Circumstances& circumstances, Residual residual);
  Judgement examine_with_zeros(const Circumstances& circumstances, const Evidence& refusal);
  Judgement examine_with_stairs(const Circumstances& circumstances, const Evidence& refusal);
  [[nodiscard]] bool is_worth_examining(double residual, Pace pace) const;

  Engine& engine_;
  const Vector& start_;
  double tolerance_;
  bool has_moved_jacobian_ = false;
  int refusals_ = 0;
};

}  // namespace semistar::detail
