#pragma once

#include "methods/engine/engine.hpp"

namespace semistar::detail {

/// Where a full Newton step ends, or why there is none.
struct NewtonStep {
  LinearOutcome outcome;
  Loan end;  ///< x + Δx

  explicit operator bool() const { return static_cast<bool>(outcome); }
};

/// The step (5.21) for J + shift, from the engine's approximation step.
NewtonStep newton_step(Engine& engine, const Shift& shift = {});

}  // namespace semistar::detail
