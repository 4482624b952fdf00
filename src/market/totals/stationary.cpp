#include "market/totals/stationary.hpp"

#include "core/require.hpp"
#include "market/totals/existence.hpp"
#include "market/totals/fringe.hpp"
#include "market/totals/joint_owners.hpp"
#include "market/totals/problem.hpp"

namespace semistar::detail {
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

void reject(Result& result, Status status, std::string reason) {
  result.status = status;
  result.message = std::move(reason);
  result.multipliers.resize(0);
}

/// Solves, and watches for totals that run away, which no amount of iterations would mend. `stated` is the
/// market of which `market` is a form.
Result solve_watched(const Market& stated, const Market& market, const Problem& problem, const Vector& start,
                     const Options& options, Solver& solver) {
  constexpr double runaway_factor = 1e5;
  constexpr int unwatched_iterations = 20;
  constexpr int lasting_iterations = 10;
  Vector usual_totals;
  const auto runaway = [&](const Vector& x) {
    if (usual_totals.size() == 0) usual_totals = totals_of(stated, estimate_quantities(stated));
    return runaway_total(stated, usual_totals, totals_of(market, x).head(usual_totals.size()),
                         runaway_factor);
  };
  // A solver's excursion is no runaway: it has to last, and the solve has to fail.
  int suspicious = 0;
  std::optional<std::string> reason;
  Options watched = options;
  watched.callback = [&](const Iteration& now, const Vector& x) {
    if (now.number >= unwatched_iterations) {
      auto seen = runaway(x);
      suspicious += seen ? 1 : 0;
      if (seen) reason = std::move(seen);
    }
    return !options.callback || options.callback(now, x);
  };
  Result result = solver.solve(problem, start, watched);
  const bool gave_up = result.status == Status::stalled || result.status == Status::diverged ||
                       (result.status == Status::iteration_limit && !options.max_iterations);
  if (gave_up && suspicious < lasting_iterations) reason = runaway(result.x);
  if (gave_up && reason) reject(result, Status::diverged, std::move(*reason));
  return result;
}

std::optional<std::string> flaw_of_stationary_point(const Market& market, const Vector& x, bool paper) {
  const Vector totals = paper ? totals_of(market, x) : Vector();
  for (Index j = 0; j < totals.size(); ++j) {
    if (market.demand[j].is_isoelastic() && totals[j] < paper_price_floor) {
      return fmt::format(
          "no equilibrium was found for commodity \"{}\": its total of {:.3g} lies below {}, where the "
          "paper's setting replaces the demand curve",
          market.names->commodities[j], totals[j], paper_price_floor);
    }
  }
  return mere_limit_of_equilibrium(market, x);
}

}  // namespace

Result find_stationary_point(const Market& market, const Options& options, const Vector& start,
                             Solver& solver, CallbackPoint callback_point) {
  Context context(market.supply.size() > large_market ? options.threads : 1);
  validate(market, context.sibling());
  if (start.size() > 0) require_size("start", start.size(), std::ssize(market.supply));
  require_finite("start", start);
  const JointOwners owners(market);
  // The paper's methods are shown on the problem as it is stated.
  const auto fringe =
      options.method == Method::automatic && !options.paper ? Fringe::of(owners.market()) : std::nullopt;
  const Market& solved = fringe ? fringe->merged() : owners.market();
  const auto as_stated = [&](Vector x) {
    if (fringe) fringe->split(Vector(x), x);
    return owners.split(std::move(x));
  };
  Problem problem;
  Vector first;
  std::optional<std::string> flaw;
  context.parallel_for(2, [&](Index task, int /*thread*/) {
    if (task == 0) {
      problem = market_problem(solved, options.paper);
      return;
    }
    flaw = evident_lack_of_equilibrium(market);
    if (fringe && &owners.market() == &market) {
      first = choose_start(solved, start.size() > 0 ? fringe->merge(start) : start);
    } else {
      first = owners.join(choose_start(market, start));
      if (fringe) first = fringe->merge(first);
    }
  });
  Options told = options;
  if (options.callback && callback_point == CallbackPoint::needed && &solved != &market)
    told.callback = [&](const Iteration& now, const Vector& x) {
      return options.callback(now, as_stated(x));
    };
  Result result;
  if (!flaw) result = solve_watched(market, solved, problem, first, told, solver);
  result.x = as_stated(std::move(flaw ? first : result.x));
  std::erase_if(result.conflict, [&](Index row) { return row >= std::ssize(market.limits); });
  if (flaw) reject(result, Status::no_equilibrium, std::move(*flaw));  // Only a proof gives this status.
  if (!result.solved()) return result;
  result.multipliers.conservativeResize(std::ssize(market.limits));
  flaw = flaw_of_stationary_point(market, result.x, options.paper);
  if (flaw) reject(result, Status::diverged, std::move(*flaw));
  return result;
}

std::shared_ptr<const Market> taxed_market(const Model& model, const PeriodPtr& period) {
  const Vector taxes = model.taxes();
  if (taxes.isZero(0)) return {period, &period->market};
  const auto taxed = std::make_shared<Market>(period->market);
  std::vector<Market::Plant>& plants = taxed->plants;
  for (Index k = 0; k < std::ssize(plants); ++k) plants[k].marginal_cost += period->levy(k, taxes);
  std::stable_sort(plants.begin(), plants.end(), [](const Market::Plant& a, const Market::Plant& b) {
    return std::tie(a.supply, a.marginal_cost) < std::tie(b.supply, b.marginal_cost);
  });
  return taxed;
}

void find_prices(const Market& market, NetworkPoint& point) {
  point.totals = totals_of(market, point.quantities);
  point.prices.resize(point.totals.size());
  for (Index j = 0; j < point.totals.size(); ++j)
    point.prices[j] = price_at(market.demand[j], point.totals[j]).value;
}

}  // namespace semistar::detail
