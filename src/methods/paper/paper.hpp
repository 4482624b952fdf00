#pragma once

#include "methods/stepper.hpp"

// The methods of the paper, and the first-order methods with which it compares them. Each has a file.
namespace semistar::detail {

StepperPtr make_plain_newton();           // Algorithm 2
StepperPtr make_heuristic();              // Section 6.1
StepperPtr make_hybrid(Method fallback);  // Algorithm 3
StepperPtr make_splitting(Method method);
StepperPtr make_golden_ratio();

// The line searches of section 6.
inline constexpr double sufficient_decrease = 0.1;                        // ν
inline double line_search_slack(int count) { return 0.1 / (count + 1); }  // δₖ

/// The paper's line searches have no end. A step this short changes x by rounding only.
inline constexpr double shortest_step = 1e-12;

}  // namespace semistar::detail
