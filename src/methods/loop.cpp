#include "methods/loop.hpp"

#include "core/memory.hpp"
#include "core/require.hpp"
#include "core/stopwatch.hpp"
#include "semistar/term.hpp"

namespace semistar::detail {
namespace {

std::string explain(const Result& result, const Options& options) {
  const std::string count =
      fmt::format("{} iteration{}", result.iterations, result.iterations == 1 ? "" : "s");
  const std::string best =
      result.residual < infinity
          ? fmt::format("the best point has residual {:.2g}, and the tolerance is {:.2g}", result.residual,
                        options.tolerance)
          : "f was undefined at every feasible point tried";
  switch (result.status) {
    case Status::solved:
      return fmt::format("solved in {}, with residual {:.2g}", count, result.residual);
    case Status::iteration_limit:
      return fmt::format("reached the limit of {}; {}", count, best);
    case Status::time_limit:
      return fmt::format("reached the time limit of {:g} s after {}; {}", options.time_limit, count, best);
    case Status::interrupted:
      return fmt::format("interrupted after {}; {}", count, best);
    case Status::singular:
      return fmt::format("the Newton system is singular after {} (the method auto regularises it); {}", count,
                         best);
    case Status::diverged:
      return fmt::format("the iterates ran away or left the domain of f after {}; {}", count, best);
    case Status::bad_start:
      return "f or its Jacobian is not finite at the start point";
    default:
      return fmt::format("no step made progress after {}, so there may be no solution; {}", count, best);
  }
}

bool is_solution(const std::vector<Iteration>& history, const Options& options) {
  const Iteration& now = history.back();
  if (!(now.residual <= options.tolerance)) return false;
  // From a start near the solution, rounding puts the paper's rule out of reach.
  const bool at_rounding = now.number > 0 && now.residual >= history[now.number - 1].residual;
  return !options.paper || now.merit <= 1e-12 * history.front().merit || at_rounding;
}

Status iterate(Process& process, const Options& options, int limit, const Stopwatch& watch, Result& result) {
  Move move{.length = 0};
  while (!move.failure) {
    result.iterations = static_cast<int>(result.history.size());
    const auto [residual, merit] = process.measure();
    const Iteration now{result.iterations, move.step, move.length, residual, merit, watch.seconds()};
    result.history.push_back(now);
    const bool solved = is_solution(result.history, options);
    if (solved || residual < result.residual || now.number == 0) {
      resize_large(result.x, process.point().size());
      result.x = process.point();
      result.residual = residual;
    }
    const bool go_on = !options.callback || options.callback(now, process.point());
    if (solved) return Status::solved;
    if (!go_on) return Status::interrupted;
    if (now.number >= limit) return Status::iteration_limit;
    if (now.seconds >= options.time_limit) return Status::time_limit;
    move = process.step(result);
  }
  return *move.failure;
}

}  // namespace

void validate(const Vector& start, const Options& options) {
  require_finite("start", start);
  require(options.tolerance > 0 && options.tolerance < infinity,
          "tolerance is {}, but must be finite and above 0", options.tolerance);
  require(options.max_iterations.value_or(0) >= 0, "max_iterations is {}, but must be at least 0",
          options.max_iterations.value_or(0));
  require(options.time_limit >= 0, "time_limit is {}, but must be at least 0", options.time_limit);
  require(options.threads >= 0 && options.threads <= 1024, "threads is {}, but must be from 0 to 1024",
          options.threads);
}

Result run_loop(Process& process, const Vector& start, const Options& options, int default_limit) {
  const Stopwatch watch;
  Result result;
  result.history.reserve(64);
  try {
    const int limit = options.max_iterations.value_or(default_limit);
    result.status = process.begin() ? iterate(process, options, limit, watch, result) : Status::bad_start;
    result.message = explain(result, options);
  } catch (const EmptyDomain& empty) {
    result.status = Status::infeasible;
    result.message = empty.what();
    result.conflict = empty.rows;
  }
  if (result.history.empty()) result.x = start;
  result.seconds.total = watch.seconds();
  return result;
}

}  // namespace semistar::detail
