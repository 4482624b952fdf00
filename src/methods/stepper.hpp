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
};

/// One method's rule for the next iterate. `step` finds the engine after an approximation step at x
/// and its certificate, and leaves it after one at the next x.
class Stepper {
 public:
  virtual ~Stepper() = default;
  virtual Move step(Engine& engine, const Progress& progress) = 0;

  /// After a failed step, or when the iterates run away: prepares another way, if the method has one.
  virtual bool try_another_way(Engine& /*engine*/, const Progress& /*progress*/) { return false; }
};

using StepperPtr = std::unique_ptr<Stepper>;

StepperPtr make_automatic();
StepperPtr make_plain_newton();
StepperPtr make_heuristic();
StepperPtr make_hybrid(Method fallback);
StepperPtr make_first_order(Method method);

/// The first approximation step of the method `automatic`, which moves x within the bounds, and off
/// them if f has no derivative there. False if f is undefined at x, or the prox fails.
bool begin_automatic(Engine& engine);

/// Halves the step along the engine's line, from `length` down to above `shortest`, until
/// `accept(length)` holds there. Returns that length, or 0.
template <class Accept>
double backtrack(Engine& engine, double length, double shortest, const Accept& accept) {
  while (length > shortest) {
    engine.move_along(length);
    if (accept(length)) return length;
    length /= 2;
  }
  return 0;
}

}  // namespace semistar::detail
