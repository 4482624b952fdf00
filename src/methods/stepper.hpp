#pragma once

#include <memory>

#include "methods/engine/engine.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// What the loop knows of the solve so far.
struct Progress {
  const Vector& start;
  const Result& best;         ///< Its `x`, `residual` and `history`.
  bool has_run_away = false;  ///< If so, the best point is best only by its residual.
  /// For first-order methods, which build on it: f(d), or null where that is undefined.
  const Vector* value_at_d = nullptr;
};

/// One method's rule for the next iterate. `step` finds the engine after an approximation step at x, and
/// leaves it after one at the next x.
class Stepper {
 public:
  virtual ~Stepper() = default;
  virtual Move step(Engine& engine, const Progress& progress) = 0;

  /// After a failed step, or when the iterates run away: prepares another way, if the method has one.
  virtual bool try_another_way(Engine& /*engine*/, const Progress& /*progress*/) { return false; }
};

using StepperPtr = std::unique_ptr<Stepper>;

}  // namespace semistar::detail
