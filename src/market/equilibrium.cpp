#include "core/require.hpp"
#include "core/stopwatch.hpp"
#include "market/existence.hpp"
#include "market/model.hpp"

namespace semistar {
namespace {

/// The given start, but the estimate for commodities to which it gives no price.
Vector choose_start(const Market& market, const Vector& given) {
  if (given.size() == 0) return detail::estimate_quantities(market);
  detail::require_size("start", given.size(), std::ssize(market.supply));
  const Vector totals = detail::totals_of(market, given);
  Vector start = given;
  Vector estimate;
  for (Index i = 0; i < start.size(); ++i) {
    const int j = market.supply[i].commodity;
    if (!market.demand[j].is_isoelastic() || !(totals[j] <= 0)) continue;
    if (estimate.size() == 0) estimate = detail::estimate_quantities(market);
    start[i] = estimate[i];
  }
  return start;
}

void describe(const Market& market, Equilibrium& point) {
  const Vector& x = point.result.x;
  point.totals = detail::totals_of(market, x);
  point.prices.resize(point.totals.size());
  point.hhi.setZero(point.totals.size());
  for (Index i = 0; i < x.size(); ++i) point.hhi[market.supply[i].commodity] += x[i] * x[i];
  for (Index j = 0; j < point.totals.size(); ++j) {
    const double total = point.totals[j];
    point.prices[j] = detail::price_at(market.demand[j], total).value;
    point.hhi[j] = total != 0 ? 1e4 * (point.hhi[j] / (total * total)) : 0;
  }
}

void reject(Result& result, std::string reason) {
  result.status = Status::no_equilibrium;
  result.message = std::move(reason);
  result.multipliers.resize(0);
}

/// Solves, and watches for totals that run away, which no amount of iterations would mend.
Result solve_watched(const Market& market, const Problem& problem, const Vector& start,
                     const Options& options, Solver& solver) {
  Vector usual_totals;
  const auto runaway = [&](const Vector& x, double factor) {
    if (usual_totals.size() == 0)
      usual_totals = detail::totals_of(market, detail::estimate_quantities(market));
    return detail::runaway_total(market, usual_totals, detail::totals_of(market, x), factor);
  };
  // A solver's excursion is no runaway: it has to last, and the solve has to fail.
  int suspicious = 0;
  std::optional<std::string> reason;
  Options watched = options;
  watched.callback = [&](const Iteration& now, const Vector& x) {
    if (now.number >= 20) {
      auto seen = runaway(x, 1e5);
      suspicious += seen ? 1 : 0;
      if (seen) reason = std::move(seen);
    }
    return !options.callback || options.callback(now, x);
  };
  Result result = solver.solve(problem, start, watched);
  const bool gave_up = result.status == Status::stalled || result.status == Status::diverged ||
                       (result.status == Status::iteration_limit && !options.max_iterations);
  if (gave_up && suspicious < 10) reason = runaway(result.x, 1e5);
  if (gave_up && reason) reject(result, std::move(*reason));
  return result;
}

}  // namespace

Options market_options() { return {.tolerance = 1e-10}; }

Equilibrium solve(const Market& market, const Options& options, const Vector& start, Solver* solver) {
  const detail::Stopwatch watch;
  detail::validate(market);
  Equilibrium point;
  Result& result = point.result;
  Problem problem;
  Vector first;
  std::optional<std::string> reason;
  Context(market.supply.size() > 100'000 ? options.threads : 1)
      .parallel_for(2, [&](Index task, int /*thread*/) {
        if (task == 0) {
          problem = detail::market_problem(market, options.paper);
        } else {
          first = choose_start(market, start);
          reason = detail::evident_lack_of_equilibrium(market);
        }
      });
  if (reason) {
    result.x = std::move(first);
    reject(result, std::move(*reason));
  } else {
    Solver own;
    result = solve_watched(market, problem, first, options, solver != nullptr ? *solver : own);
  }
  describe(market, point);
  if (result.solved()) {
    if (auto flaw = detail::flaw_of_stationary_point(market, point, options.paper))
      reject(result, std::move(*flaw));
  }
  result.seconds.total = watch.seconds();
  return point;
}

}  // namespace semistar
