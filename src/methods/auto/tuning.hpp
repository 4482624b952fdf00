#pragma once

#include "semistar/types.hpp"

// The tuning numbers of `auto`, by phase.
namespace semistar::detail {

// For active_set.cpp:

// Schur complements, relative to the diagonal.
inline constexpr double least_schur = 1e-11;      // A coordinate with less depends on the free ones.
inline constexpr double safe_schur = 1e-6;        // One with more can be freed without a pivot of its own.
inline constexpr double concave_schur = -1e-7;    // Less is no rounding: the model is not convex.
inline constexpr double well_independent = 0.2;   // In the mean. Newton steps then find the free set quickly.
inline constexpr double independence_memory = 8;  // How many coordinates that mean looks back on.

// Rounds.
inline constexpr int most_rounds = 16;  // In one call, so that the callback sees progress.
inline constexpr Index first_newcomers =
    48;  // Coordinates on knots that a round takes in. Their block stays in cache.
inline constexpr Index most_newcomers = 384;
inline constexpr int rounds_before_growth =
    4;                             // Most models are solved by then, and need no larger working set.
inline constexpr Index crowd = 4;  // So many times the newcomers must be waiting for it to grow.

inline constexpr Index always_affordable = 1500;       // Free coordinates: their factor takes 18 MB.
inline constexpr Index pivots_for_each = 20;           // Coordinate. Only cycling takes more.
inline constexpr Index pivots_between_looks = 16;      // At the clock.
inline constexpr double rounding_of_rate = 1e-14;      // Of the largest gradient.
inline constexpr double damping_of_poor_model = 1e-4;  // With it, one round is all that the model is worth.

// For automatic.cpp:

inline constexpr int finisher_patience = 3;
inline constexpr int hybrid_patience = 200;
inline constexpr double first_handover = 1e-4;  // The merit for each unknown, in its units.
inline constexpr double next_handover = 1e-2;   // Of the merit at the latest.

// For box_sweeps.cpp:

// Sweeps end if an eighth of them change no bound, as a Newton step then does the rest. But they go on if
// they are on course to shrink their steps to this share, as on a solid mesh, for then no Newton step is
// needed.
inline constexpr int looks_at_bounds = 8;
inline constexpr double as_good_as_newton = 1e-8;

inline constexpr double single_digits =
    1e-4;  // When steps have shrunk to this share, the gradient is found anew.
inline constexpr double falling_away = -0.01;  // A curvature over the squared length: sweeps would run away.
inline constexpr double step_in_rounding = 1e-14;  // Of x.
inline constexpr double largest_single = 0x1p100;  // It stands for infinity.
inline constexpr Index rows_in_cache = 512;

// For damped_newton.cpp:

// The damping ρ. Γ has the size of J's rows, so at ρ = 1 a step is about as good as a splitting step.
inline constexpr double most_damping = 1;
inline constexpr double first_bold_damping = 1e-8;   // Makes redundant rows regular, and costs no digits.
inline constexpr double least_bold_damping = 1e-14;  // Less is lost in the rounding of J.
inline constexpr double bold_damping_cut = 1e-3;     // Where even the bold ρ slows convergence.
inline constexpr double damping_after_singular = 1e-4;
inline constexpr double damping_after_bad_step = 1e-2;
inline constexpr double damping_rise = 10;          // After each of those two.
inline constexpr double short_step_rise = 2;        // After a step that had to be shortened.
inline constexpr double full_step_fall = 0.5;       // After one that had not, at least.
inline constexpr int most_factorisations = 8;       // For one step: enough to bring ρ from bold to beyond 1.
inline constexpr int most_line_searches = 4;        // Likewise.
inline constexpr double drift_rounding = 1e-17;     // The typical rounding error of a step, as a share of x.
inline constexpr double most_drift_damping = 1e-2;  // More would make bold steps crawl.

// The pull ρ‖Δx‖ is the residual that the damping alone leaves.
inline constexpr double singular_pull = 1e-2;  // Of the residual. A bold step with more has no true solution.
inline constexpr double regular_pull = 10;     // Times ρ: what a well-conditioned system may have.
inline constexpr double all_pull = 1.5;        // A residual within this factor of the pull is its doing.
inline constexpr double quick_decrease = 1e-3;  // A step that gains less than this factor was held back.
inline constexpr double bold_decrease = 0.3;    // One that gains this much makes the method bold again.

// The line search.
inline constexpr double least_decrease = 0.01;  // Of the residual, for a full step (Armijo's rule).
inline constexpr double hopeless_rise =
    1e3;  // After such a full step, damping helps and shortening does not.
inline constexpr double shortest_bold_step = 0.2;  // Shorter ones creep along a wrong direction.
inline constexpr double shortest_damped_step = 1e-3;
inline constexpr double same_residual = 1e-5;  // Residuals as alike as this mark the same point.

// For flow.cpp:

// So large a multiple of the metric outweighs any slope of f, which therefore cannot turn a step around.
inline constexpr double inertia = 1.5;
inline constexpr int flow_patience = 100;
inline constexpr double shortest_flow_step = 1e-12;

// A row may leave its tangent by this share of its terms. A leap to where f has faded gives twice that.
inline constexpr double most_bend = 0.15;

// For homotopy.cpp:

inline constexpr double first_path_weight = 10;  // t₀

// For pivoting.cpp:

// For a curved f.
inline constexpr double rough_share = 0.1;  // Of the steepest rate; lesser ones wait for the next model.
inline constexpr double least_damping = 1e-4;
inline constexpr double unbounded_damping = 1e-3;   // Gives a minimum to a model that has none.
inline constexpr double most_pivot_damping = 1e-2;  // More would free far more coordinates than J has rank.
inline constexpr double damping_fall = 10;          // After a full step.

// Where a loss has flattened out, the model's minimum can be many orders of magnitude too far.
inline constexpr double shortest_length = 1e-12;
inline constexpr double very_good_decrease = 1e-4;  // After it, the old Jacobian serves for another step.

// For policy.cpp:

// Steps without a gain of a tenth. Bold steps often need ten to turn round.
inline constexpr int newton_patience = 15;

// For proximal_point.cpp:

// ρ. S has the size of J's rows, so beyond these limits one of f and the pull is lost beside the other.
inline constexpr double first_weight = 0.1;
inline constexpr double least_weight = 1e-12;
inline constexpr double least_raised_weight = 1e-8;
inline constexpr double most_weight = 1e8;
inline constexpr double weight_rise = 4;
inline constexpr double quick_fall = 5;  // After few inner steps.
inline constexpr double slow_fall = 2;
inline constexpr int few_inner_steps = 3;
inline constexpr int most_inner_steps = 10;  // More show that ρ is too small for Newton's method.
inline constexpr double inner_share = 1e-2;  // Of its first residual: an inner problem's tolerance.
inline constexpr double least_inner_decrease = 0.01;
inline constexpr double shortest_inner_step = 1e-2;

// For sweeps.cpp:

// Sweeps get the time of two factorisations. Fewer than ten gain less than their set-up costs.
inline constexpr double factorisations_for_sweeps = 2;
inline constexpr int fewest_sweeps = 10;
inline constexpr double most_sweeps = 500;

inline constexpr int power_iterations = 8;
inline constexpr double stiffness_margin = 1.15;  // So few iterations fall short of the largest eigenvalue.
inline constexpr double least_stiffness = 1e-3;
inline constexpr double stiffness_rise = 1.5;

// A step's curvature, over its squared length.
inline constexpr double too_stiff = 1.1;     // The steps are too long, and would oscillate.
inline constexpr double not_convex = -0.01;  // Sweeps would run away.

}  // namespace semistar::detail
