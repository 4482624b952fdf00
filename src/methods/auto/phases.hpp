#pragma once

#include "methods/engine/line_search.hpp"
#include "methods/engine/newton_step.hpp"
#include "methods/stepper.hpp"

// The phases of the method `automatic`. Each begins at the engine's x, and fails when it gives up.
namespace semistar::detail {

StepperPtr make_damped_newton(int patience);
StepperPtr make_proximal_point();

/// Whether pivoting gives up as soon as Newton steps look cheaper.
enum class Persistence { while_cheaper, full };

/// Null unless J is symmetric, q is separable, and most of x is on its kinks.
StepperPtr make_pivoting(const Engine& engine, Persistence persistence);

// The next three keep their own iterate, so Newton steps may be tried in between.
StepperPtr make_flow();

/// These two need q to be a box.
StepperPtr make_interior_point();
StepperPtr make_homotopy();

/// Tells when a measure has not fallen by a tenth for a number of steps.
class Patience {
 public:
  explicit Patience(int steps) : steps_(steps) {}

  bool is_exhausted(double measure) {
    if (measure < 0.9 * best_) {
      best_ = measure;
      idle_ = 0;
    }
    return ++idle_ > steps_;
  }

 private:
  int steps_;
  int idle_ = 0;
  double best_ = infinity;
};

/// The subspace of a box whose only fixed coordinates are those with equal bounds.
void fix_equal_bounds(Engine& engine, Subspace& subspace);

/// Moves x strictly inside the bounds, by up to `margin`, and evaluates and linearizes there.
bool move_inside(Engine& engine, Vector margin);

}  // namespace semistar::detail
