#pragma once

#include "methods/engine/line_search.hpp"
#include "methods/engine/newton_step.hpp"
#include "methods/patience.hpp"
#include "methods/stepper.hpp"

// The phases of the method `automatic`. Each begins at the engine's x, and fails when it gives up.
namespace semistar::detail {

StepperPtr make_damped_newton(int patience);
StepperPtr make_proximal_point();

/// Whether pivoting gives up as soon as Newton steps look cheaper.
enum class Persistence { while_cheaper, full };

/// Null unless J is symmetric, q is separable, and most of x is on its kinks.
StepperPtr make_pivoting(const Engine& engine, Persistence persistence);

// These two keep their own iterate, so Newton steps may be tried in between.
StepperPtr make_flow();
StepperPtr make_homotopy();  // q must be a box.

/// Moves x strictly inside the bounds, by up to `margin`, and evaluates and linearizes there.
bool move_inside(Engine& engine, Vector margin);

}  // namespace semistar::detail
