#include "market/equilibrium.hpp"

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "market/existence.hpp"
#include "market/fringe.hpp"
#include "market/model.hpp"
#include "platform/stopwatch.hpp"

namespace semistar {
namespace detail {
namespace {

/// The given start, but the estimate for commodities to which it gives no price.
Vector choose_start(const Market& market, const Vector& given) {
  if (given.size() == 0) return estimate_quantities(market);
  const Vector totals = totals_of(market, given);
  std::vector<bool> has_price(market.demand.size());
  for (Index j = 0; j < totals.size(); ++j)
    has_price[j] = is_usable(price_at(market.demand[j], totals[j]), market.demand[j]);
  Vector start = given;
  Vector estimate;
  for (Index i = 0; i < start.size(); ++i) {
    const int j = market.supply[i].commodity;
    if (has_price[j]) continue;
    if (estimate.size() == 0) estimate = estimate_quantities(market);
    start[i] = estimate[i];
  }
  return start;
}

void describe(const Market& market, Equilibrium& point, Context& context) {
  const Vector& x = point.result.x;
  const Index count = std::ssize(market.demand);
  GroupSums sums;  // The totals, the sales, and the sales' squares. A firm that buys has no market share.
  sums.compute(context, x.size(), 3 * count, [&](Range r, double* by_commodity) {
    for (Index i = r.begin; i < r.end; ++i) {
      const int j = market.supply[i].commodity;
      const double sold = std::max(x[i], 0.0);
      by_commodity[j] += x[i];
      by_commodity[count + j] += sold;
      by_commodity[2 * count + j] += sold * sold;
    }
  });
  point.totals = sums.sums().head(count);
  point.hhi = sums.sums().tail(count);
  point.prices.resize(count);
  for (Index j = 0; j < count; ++j) {
    const double sales = sums.sums()[count + j];
    point.prices[j] = price_at(market.demand[j], point.totals[j]).value;
    point.hhi[j] = sales > 0 ? 1e4 * std::min(1.0, point.hhi[j] / (sales * sales)) : 0;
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
    if (usual_totals.size() == 0) usual_totals = totals_of(market, estimate_quantities(market));
    return runaway_total(market, usual_totals, totals_of(market, x), factor);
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

Result solve_as_stated(const Market& market, const Options& options, const Vector& start, Solver& solver,
                       Context& context) {
  Problem problem;
  Vector first;
  std::optional<std::string> reason;
  context.parallel_for(2, [&](Index task, int /*thread*/) {
    if (task == 0) {
      problem = market_problem(market, options.paper);
    } else {
      first = choose_start(market, start);
      reason = evident_lack_of_equilibrium(market);
    }
  });
  if (!reason) return solve_watched(market, problem, first, options, solver);
  Result result;
  result.x = std::move(first);
  reject(result, std::move(*reason));
  return result;
}

Result solve_merged(const Fringe& fringe, Options options, const Vector& start, Solver& solver,
                    CallbackPoint callback_point) {
  Vector quantities;
  if (options.callback && callback_point == CallbackPoint::needed) {
    options.callback = [&, callback = options.callback](const Iteration& now, const Vector& x) {
      fringe.split(x, quantities);
      return callback(now, quantities);
    };
  }
  const Market& merged = fringe.merged();
  const Vector first = choose_start(merged, start.size() > 0 ? fringe.merge(start) : start);
  Result result = solve_watched(merged, market_problem(merged, false), first, options, solver);
  fringe.split(result.x, quantities);
  result.x.swap(quantities);
  return result;
}

}  // namespace

Equilibrium find_equilibrium(const Market& market, const Options& options, const Vector& start,
                             Solver& solver, CallbackPoint callback_point) {
  const Stopwatch watch;
  Context context(market.supply.size() > large_market ? options.threads : 1);
  validate(market, context.sibling());
  if (start.size() > 0) require_size("start", start.size(), std::ssize(market.supply));
  require_finite("start", start);
  Equilibrium point;
  Result& result = point.result;
  // The paper's methods are shown on the problem as it is stated.
  const auto fringe =
      options.method == Method::automatic && !options.paper ? Fringe::of(market) : std::nullopt;
  result = fringe && !evident_lack_of_equilibrium(market)
               ? solve_merged(*fringe, options, start, solver, callback_point)
               : solve_as_stated(market, options, start, solver, context);
  describe(market, point, context);
  if (result.solved()) {
    if (auto flaw = flaw_of_stationary_point(market, point, options.paper)) reject(result, std::move(*flaw));
  }
  result.seconds.total = watch.seconds();
  return point;
}

}  // namespace detail

Options market_options() { return {.tolerance = 1e-10}; }

Equilibrium solve(const Market& market, const Options& options, const Vector& start, Solver* solver) {
  Solver own;
  return detail::find_equilibrium(market, options, start, solver != nullptr ? *solver : own,
                                  detail::CallbackPoint::needed);
}

}  // namespace semistar
