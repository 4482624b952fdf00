#pragma once

#include "methods/stepper.hpp"

namespace semistar::detail {

/// A warm start is the solution of a like problem. A narrow one is a cold one that keeps much nearer to the
/// bounds.
enum class Start { cold, narrow, warm };

/// Follows the central path, and tries Newton steps whenever it seems to have found the right face of q. The
/// term must be piecewise linear, with a prox that has no constraints to meet.
StepperPtr make_interior(Start start = Start::cold);

/// Those Newton steps alone, from the face on which the engine's x lies. For a start near the solution.
StepperPtr make_warm_newton();

/// Whether those two can take the term.
bool suits_interior(const Term& term);

}  // namespace semistar::detail
