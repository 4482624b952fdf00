#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "semistar/types.hpp"

namespace semistar {

enum class Status {
  solved,
  iteration_limit,
  time_limit,
  interrupted,     ///< The callback returned false.
  stalled,         ///< No step makes progress.
  singular,        ///< A method that does not regularise met a singular Newton system.
  diverged,        ///< The iterates ran away, or left the domain of f for good.
  bad_start,       ///< f or its Jacobian is not finite at the start point.
  infeasible,      ///< The domain of q is empty.
  no_equilibrium,  ///< Markets only: the tables prove it. The message names the place and the cause.
};

/// The enumerator's name.
std::string_view to_string(Status status);

/// What led to an iterate.
enum class Step { start, newton, proximal, interior, smoothing, splitting, pivoting };

std::string_view to_string(Step step);

struct Iteration {
  int number = 0;
  Step step = Step::start;
  double step_length = 0;
  double residual = infinity;  ///< As in `Result`; infinite where f is undefined at the point.
  double merit = infinity;     ///< √(uᵀΓu), or the paper's r (6.23) with `Options::paper`.
  double seconds = 0;          ///< Since the solve began.
};

/// Seconds by phase.
struct Timing {
  double function = 0;
  double jacobian = 0;
  double prox = 0;
  double linear = 0;
  double total = 0;
};

struct Result {
  Status status = Status::stalled;
  std::string message;

  /// The solution, or else the point with the least residual. It lies in the domain of q and exactly
  /// on its kinks, unless the solve ended before its first prox: then it is the start. Only a solution
  /// is sure to meet the rows of a large polyhedron.
  Vector x;

  /// The norm of an element of f(x) + ∂q(x).
  double residual = infinity;

  /// The term's multipliers, such as those of a polyhedron's rows. Empty unless solved.
  Vector multipliers;

  /// With `Status::infeasible`, rows of a polyhedron that cannot hold together.
  std::vector<Index> conflict;

  int iterations = 0;
  std::vector<Iteration> history;  ///< The start, then each iteration.
  Timing seconds;

  /// The coordinate of x that ran away, if that ended the solve. Else −1.
  Index runaway = -1;

  [[nodiscard]] bool solved() const { return status == Status::solved; }
};

}  // namespace semistar
