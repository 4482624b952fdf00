#pragma once

#include "methods/stepper.hpp"

namespace semistar::detail {

/// For an engine that has taken the first approximation step.
StepperPtr make_automatic(Engine& engine);

/// The first approximation step of the method `automatic`, which moves `start` within the bounds, and off
/// them if f has no derivative there. False if f is undefined at that point, or the prox fails.
bool begin_automatic(Engine& engine, const Vector& start);

}  // namespace semistar::detail
