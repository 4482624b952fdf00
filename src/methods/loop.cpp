#include "methods/loop.hpp"

#include "core/require.hpp"
#include "platform/memory.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"
#include "semistar/term.hpp"

namespace semistar::detail {
namespace {

// The loop tests the time limit between iterations. It cuts one short only this much later, so that a short
// solve always has a point to return.
constexpr double seconds_of_grace = 0.2;

std::string describe_best_point(const Result& result, const Options& options) {
  if (result.history.empty()) return "there is no point yet but the start";
  if (result.residual == infinity) return "f was undefined at every feasible point tried";
  if (result.residual <= options.tolerance)
    return fmt::format("the best point has residual {:.2g}, but has not settled", result.residual);
  return fmt::format("the best point has residual {:.2g}, and the tolerance is {:.2g}", result.residual,
                     options.tolerance);
}

std::string explain(const Result& result, const Options& options, const std::string& cause) {
  const std::string count =
      fmt::format("{} iteration{}", result.iterations, result.iterations == 1 ? "" : "s");
  if (result.solved()) {
    return fmt::format(
        "solved in {}, with residual {:.2g}{}", count, result.residual,
        result.residual <= options.tolerance
            ? ""
            : fmt::format("; rounding set that limit, above the tolerance of {:.2g}", options.tolerance));
  }
  const std::string best = describe_best_point(result, options);
  if (!cause.empty())
    return result.history.empty() ? cause : fmt::format("after {}, {}; {}", count, cause, best);
  switch (result.status) {
    case Status::iteration_limit:
      return fmt::format("reached the limit of {}; {}", count, best);
    case Status::time_limit:
      return fmt::format("reached the time limit of {:g} s after {}; {}", options.time_limit, count, best);
    case Status::interrupted:
      return fmt::format("interrupted after {}; {}", count, best);
    case Status::diverged:
      return fmt::format("the iterates ran away or left the domain of f after {}; {}", count, best);
    case Status::bad_start:
      return "f or its Jacobian is not finite at the start point";
    default:
      return fmt::format("no step made progress after {}; {}", count, best);
  }
}

std::string cause_of(const Move& last, const Process& process) {
  if (last.failure != Status::singular) return process.cause_of(*last.failure);
  return fmt::format("the Newton system is singular: {} (the method auto regularises it)",
                     last.linear.reason());
}

/// Returns the move that ended the solve.
Move iterate(Process& process, const Options& options, int limit, const Stopwatch& watch, Result& result) {
  Move move{.length = 0, .failure = process.begin()};
  while (!move.failure) {
    const Judgement verdict = process.judge(result);
    result.iterations = static_cast<int>(result.history.size());
    const Iteration now{result.iterations, move.step,       move.length,
                        verdict.residual,  process.merit(), watch.seconds()};
    result.history.push_back(now);
    if (verdict.is_solved() || now.residual < result.residual || now.number == 0) {
      resize_large(result.x, process.point().size());
      result.x = process.point();
      result.residual = now.residual;
    }
    const bool go_on = !options.callback || options.callback(now, process.point());
    if (verdict.is_solved()) return {.failure = Status::solved};
    if (!go_on) return failed(Status::interrupted);
    if (now.number >= limit) return failed(Status::iteration_limit);
    if (now.seconds >= options.time_limit) return failed(Status::time_limit);
    move = process.step(result);
  }
  return move;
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
    const Watch limits(options.time_limit + seconds_of_grace);
    const Move last =
        iterate(process, options, options.max_iterations.value_or(default_limit), watch, result);
    result.status = *last.failure;
    result.runaway = process.runaway(result.status);
    result.message = explain(result, options, result.solved() ? "" : cause_of(last, process));
  } catch (const Halt& halt) {
    result.status = halt.status;
    result.message = explain(result, options, {});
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
