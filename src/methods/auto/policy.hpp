#pragma once

#include <span>

#include "methods/stepper.hpp"

// Which phases the method `automatic` tries, and in which order.
namespace semistar::detail {

enum class Phase {
  warm_newton,
  warm_interior,
  newton,
  interior,
  narrow_interior,
  pivoting,
  proximal,
  homotopy,
  flow,
  hybrid
};
enum class Origin { start, best, perturbed };

struct Turn {
  Phase phase;
  Origin origin = Origin::start;
};

/// The stages that suit the problem's structure and its start, at which the engine stands. One of them
/// nearly always solves it.
std::span<const Turn> first_choices(Engine& engine);

/// The stages for when those fail. Each mends another kind of failure.
std::span<const Turn> remedies();

/// Null if the phase does not apply to the problem.
StepperPtr make_phase(Phase phase, Engine& engine);

}  // namespace semistar::detail
