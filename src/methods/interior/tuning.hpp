#pragma once

#include "semistar/types.hpp"

// The tuning numbers of the interior path, by step.
namespace semistar::detail {

// For barriers.cpp:

inline constexpr double most_margin = 0.25;          // Of a segment's length.
inline constexpr double most_absorbed_factor = 2;    // More would spoil the centring.
inline constexpr int coordinates_in_a_share = 2048;  // All their vectors then fit the second-level cache.

// For central_path.cpp:

// The damping, in the frame's units. Two such pivots in a row leave the factors a few digits, which GMRES
// mends.
inline constexpr double first_damping = 1e-9;
inline constexpr double smallest_damping = 1e-16;
inline constexpr double largest_damping = 1;
inline constexpr double path_damping_rise = 100;  // After a failed step.
inline constexpr double path_damping_fall = 10;
inline constexpr double damping_to_blame = 0.3;  // Of a residual. If it leaves more, it holds the steps back.
inline constexpr double direction_accuracy = 1e-5;

inline constexpr double share_to_boundary = 0.995;
inline constexpr double least_centering = 1e-4;  // σ. Aiming lower only shortens the step.
inline constexpr double poor_reach = 0.1;        // Such a predictor overstates the second-order term.

// A start that is too narrow shows in short steps while the residual is still large.
inline constexpr double cramped_reach = 0.05;
inline constexpr double many_barriers = 1e5;  // Among more, one is always in the way, so steps are shorter.
inline constexpr int cramped_steps = 2;
inline constexpr double cramped_residual = 1e-6;  // Of the first.
inline constexpr double widening = 1e3;           // Of μ.
inline constexpr int most_widenings = 4;

inline constexpr int path_patience = 25;
inline constexpr double last_residual = 1e-14;  // Of the first. Below it, only μ counts as progress.
inline constexpr double last_mu = 1e-22;        // Of the work. Even a barrier with s = z is then told apart.
inline constexpr double shortest_path_step = 1e-4;
inline constexpr double path_decrease = 1e-4;
inline constexpr double work_renewal = 1e-2;  // The work is measured anew when μ has fallen by this factor.

// For face_newton.cpp:

inline constexpr int most_face_steps = 10;
inline constexpr int most_face_passes = 10;
inline constexpr double pass_gain = 0.5;  // A pass that leaves more of the residual is the last.
inline constexpr double plain_overshoot =
    1e4;  // Times the residual. The face is wrong, so more passes are wasted.
inline constexpr double face_accuracy = 1e-4;       // The damping leaves about as much after each pass.
inline constexpr int most_face_factorisations = 3;  // In one step, with ever more damping.
inline constexpr double face_damping_rise = 100;

// Shares of the largest unknown, in the frame's units.
inline constexpr double near_rounding = 1e-10;       // From here on, a residual is looked at row by row.
inline constexpr double harmless_violation = 1e-14;  // Of a bound or a sign.

inline constexpr double exact_rows = 1e-12;  // Of their terms. Then no other noise level is tried.

// For first_point.cpp:

// In the frame's units.
inline constexpr double start_margin = 0.1;   // Of gaps and forces, around a start that is trusted.
inline constexpr double free_damping = 1e-6;  // For the least-squares point, which need not be exact.
inline constexpr double least_spread =
    0.01;  // Of the mean unknown. A start that is too near its bounds creeps.
inline constexpr double warm_spread = 0.1;  // Likewise. From 0.003 to 0.3 serves about as well.
inline constexpr double narrow_spread =
    1e-5;  // Of the usual, which a few prohibitive costs can make far too wide.
inline constexpr double near_barrier =
    10;  // Times its wrong force. A barrier that is further off will not bind.

// For frame.cpp:

inline constexpr double cancelled_constant = 1e-12;  // Of its row's terms.
inline constexpr double least_typical = 1e-9;        // Of a large number. Smaller ones are noise in the data.
inline constexpr Index one_in_so_many_prohibitive =
    8;  // Costs that are only there to bar a choice are no such number.

// For interior.cpp:

// Newton steps cost as much as those along the path, and go astray on a wrong face. So they wait until two
// steps suggest the same face, or the path has nearly ended. These are errors of the path.
inline constexpr double error_for_guessing = 1e-2;
inline constexpr double error_for_same_face = 1e-4;
inline constexpr double error_for_any_face = 1e-11;
inline constexpr double next_try = 1e-2;  // Of the error at the latest.

inline constexpr double hopeless_overshoot =
    0.1;  // Of the largest unknown. The path then finds the face sooner.

// Of the barriers' stiffness, as damping: a coordinate near its bound then yields less than the others.
inline constexpr double stiffness_share = 1e-3;
inline constexpr double warm_damping = 1e-9;
inline constexpr double binding_share = 1e-9;  // Of a row's terms.

}  // namespace semistar::detail
