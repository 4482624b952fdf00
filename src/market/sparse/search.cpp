#include "market/sparse/search.hpp"

#include <fmt/core.h>

#include <utility>

#include "market/prices/sparse_search.hpp"
#include "market/sparse/diagnosis.hpp"
#include "market/sparse/held_shares.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

constexpr int usual_iterations = 60;  // Beyond these, the rows may well be impossible to meet.
constexpr int halving_iterations = 30;
constexpr double near_solution = 1e-6;  // A residual from which Newton steps may finish.
constexpr int large_game = 5'000;       // Unknowns. The later remedies would take minutes, and seldom help.
constexpr int most_iterations_if_large = 500;

// Unknowns. The path is long for these, and the search for a conflict cannot factor along the periods.
constexpr int huge_investment = 200'000;

constexpr std::initializer_list<double> price_weights{1e-8, 1e-11};

constexpr int most_share_rounds = 60;
constexpr double near_caps = 1e-3;  // From here on, Newton steps may finish.
constexpr int most_slope_rounds = 400;
constexpr int idle_slope_rounds = 40;  // In which the slopes' error has not halved.
constexpr int iterations_in_a_round = 200;
constexpr int finishing_iterations = 6;
constexpr double regained_stride = 1.5;  // After a round that went the same way as the one before.

Vector first_point(const Game& game, const Vector& start) {
  Vector point = start;
  if (start.size() != game.conditions.size()) point.setZero(game.conditions.size());
  for (const auto& [unknown, guess] : game.guesses) {
    if (point[unknown] <= 0) point[unknown] = guess;
  }
  return point.cwiseQuotient(game.conditions.units());
}

class Search {
 public:
  Search(const Game& game, const Options& options, Solver& solver, PriceMemory* prices)
      : game_(game), options_(options), solver_(solver), prices_(prices) {}

  Result run(const Vector& given) {
    const bool is_automatic = options_.method == Method::automatic;
    if (is_automatic && prices_ != nullptr) {
      if (std::optional<Result> result = solve_on_prices(given)) return std::move(*result);
    }
    const Vector start = first_point(game_, given);
    if (is_automatic && game_.conditions.farthest_bound() > far_out) {
      if (std::optional<Result> result = solve_eased(start, {0})) return std::move(*result);
    }
    Result result = solve_as_stated(start, given.size() == start.size());
    if (!is_automatic || !result.solved() || result.x.lpNorm<Eigen::Infinity>() <= far_out) return result;
    std::optional<Result> tamer =
        solve_eased(first_point(game_, {}), price_weights, game_.conditions.softness_at(result.x));
    return tamer && tamer->solved() ? std::move(*tamer) : std::move(result);
  }

 private:
  std::optional<Result> solve_on_prices(const Vector& given) {
    const bool is_warm = given.size() == game_.conditions.size();
    const Vector start = is_warm ? first_point(game_, given) : Vector();
    std::optional<Result> result = finish(search_prices(game_, within_budget({}), start, *prices_));
    if (result || is_warm) return result;
    return finish(search_all_prices(game_, within_budget({}), prices_->shows_points));
  }

  /// Where steps on prices get near a solution but cannot certify it, Newton steps on the whole game may.
  std::optional<Result> finish(std::optional<Result> result) {
    if (!result) return {};
    count_in(*result);
    if (result->status == Status::diverged) look_for_conflict();
    if (!is_final(*result) && result->residual <= near_solution) {
      Solver fresh;
      result = attempt(game_.conditions.problem(), result->x, finishing_iterations, fresh);
    }
    residuals_.clear();
    const bool is_tame = !result->solved() || result->x.lpNorm<Eigen::Infinity>() <= far_out;
    return is_final(*result) && is_tame ? std::move(result) : std::nullopt;
  }

  /// A capacity of 1e12 stands for no limit, but the interior path would begin near the middle of it. And
  /// where prices are not unique, that path may end with some so large that their rounding hides a gain.
  std::optional<Result> solve_eased(Vector point, std::initializer_list<double> weights,
                                    const Vector& softness = {}) {
    Solver own;
    for (const double weight : weights) {
      Result eased = attempt(game_.conditions.eased(far_out, weight, softness), point, iterations_in_a_round,
                             own, weight == *weights.begin() ? Method::interior : Method::automatic);
      if (!eased.solved() && !is_out_of_budget(eased)) return {};
      point = std::move(eased.x);
    }
    Solver fresh;
    Result result = attempt(game_.conditions.problem(), point, finishing_iterations, fresh);
    return is_final(result) ? std::optional(std::move(result)) : std::nullopt;
  }

  Result solve_as_stated(const Vector& start, bool is_warm) {
    const Conditions& conditions = game_.conditions;
    if (options_.method == Method::automatic && !game_.guesses.empty()) {
      // Guesses alone would pass for a warm start.
      const Method method = is_warm ? Method::automatic : Method::interior;
      if (game_.shares.empty() || conditions.size() <= large_game) {
        if (Result result = attempt(conditions.problem(), start, usual_iterations, solver_, method);
            is_final(result))
          return result;
      }
      if (std::optional<Result> result = adjust_shares(start)) return std::move(*result);
      if (std::optional<Result> result = adjust_slopes(start)) return std::move(*result);
    }
    const bool is_limited = !options_.max_iterations && conditions.size() > large_game;
    return attempt(conditions.problem(), start,
                   is_limited ? std::optional(most_iterations_if_large) : std::nullopt, solver_,
                   options_.method);
  }

  [[nodiscard]] bool is_out_of_budget(const Result& result) const {
    return result.status == Status::time_limit || result.status == Status::interrupted ||
           (options_.max_iterations && spent_ >= *options_.max_iterations);
  }

  [[nodiscard]] bool is_final(const Result& result) const {
    return result.solved() || is_out_of_budget(result);
  }

  /// The search for a conflict can take as long as the solve, so it waits while the residual keeps falling.
  [[nodiscard]] bool is_stuck() const {
    const Index count = std::ssize(residuals_);
    if (!game_.model.projects.empty() && game_.conditions.size() > huge_investment)
      return count > iterations_in_a_round;
    return count > usual_iterations &&
           (count > iterations_in_a_round ||
            !(residuals_.back() < residuals_[count - 1 - halving_iterations] / 2));
  }

  void look_for_conflict() {
    if (!std::exchange(has_looked_, true)) refuse_if_impossible(game_);
  }

  Options within_budget(std::optional<int> most) {
    Options options = options_;
    options.time_limit = std::max(0.0, options_.time_limit - watch_.seconds());
    options.max_iterations = most;
    if (options_.max_iterations)
      options.max_iterations =
          std::min(most.value_or(*options_.max_iterations), *options_.max_iterations - spent_);
    options.callback = [this](Iteration now, const Vector& x) {
      now.number += spent_;
      residuals_.push_back(now.residual);
      if (is_stuck()) look_for_conflict();
      return !options_.callback || options_.callback(now, x);
    };
    return options;
  }

  /// Adds the earlier attempts to a result.
  void count_in(Result& result) {
    if (spent_ > 0) result.message += fmt::format(", after {} iterations of earlier attempts", spent_);
    for (Iteration& now : result.history) now.number += spent_;
    history_.insert(history_.end(), result.history.begin(), result.history.end());
    result.history = history_;
    spent_ = result.iterations += spent_;
  }

  Result attempt(const Problem& problem, const Vector& start, std::optional<int> most, Solver& solver,
                 Method method = Method::automatic) {
    Options options = within_budget(most);
    options.method = method;
    Result result = solver.solve(problem, start, options);
    if (result.status == Status::stalled || result.status == Status::diverged) look_for_conflict();
    count_in(result);
    return result;
  }

  std::optional<Result> adjust_shares(Vector point) {
    HeldShares shares(game_);
    Solver for_rounds;
    for (int round = 0; round < most_share_rounds && !game_.shares.empty(); ++round) {
      const Problem problem = shares.problem(point);
      Result held = attempt(problem, point, iterations_in_a_round, for_rounds,
                            round == 0 ? Method::interior : Method::automatic);
      if (!held.solved() && !is_out_of_budget(held)) break;
      point = std::move(held.x);
      const double error = shares.learn(point);
      if (error > near_caps && held.solved()) continue;
      Solver fresh;  // It always tries Newton steps first.
      if (Result result = attempt(game_.conditions.problem(), point, finishing_iterations, fresh);
          is_final(result))
        return result;
      if (error == 0) break;
    }
    return {};
  }

  // Where a price nears 0, isoelastic demand becomes so flat that it sets the slope of its whole zone, and
  // the game is far from monotone. With the slopes held fixed it is a convex program. So each round solves
  // that, and moves the slopes toward those at its solution, until Newton steps can finish the true game.
  std::optional<Result> adjust_slopes(Vector point) {
    const Conditions& conditions = game_.conditions;
    Eigen::ArrayXd softness = conditions.softness_at(point);
    Eigen::ArrayXd stride = Eigen::ArrayXd::Ones(softness.size());
    Eigen::ArrayXd latest = Eigen::ArrayXd::Zero(softness.size());
    Solver for_rounds;
    double least_error = infinity;
    for (int round = 0, idle = 0;
         round < most_slope_rounds && idle < idle_slope_rounds && !conditions.curves().softnesses.empty();
         ++round, ++idle) {
      Result fixed =
          attempt(conditions.eased(far_out, 0, softness), point, iterations_in_a_round, for_rounds);
      if (!fixed.solved() && !is_out_of_budget(fixed)) break;
      point = std::move(fixed.x);
      const Eigen::ArrayXd wanted =
          (softness > 0).select((conditions.softness_at(point).array() / softness).log(), 0);
      if (const double error = wanted.abs().maxCoeff(); error <= least_error / 2 || !fixed.solved()) {
        least_error = error;
        idle = 0;
        Solver fresh;  // It always tries Newton steps first.
        if (Result result = attempt(conditions.problem(), point, finishing_iterations, fresh);
            is_final(result))
          return result;
      }
      stride = (wanted * latest < 0).select(stride / 2, (regained_stride * stride).min(1));
      softness *= (stride * wanted).exp();
      latest = wanted;
    }
    return {};
  }

  const Game& game_;
  const Options& options_;
  Solver& solver_;
  PriceMemory* prices_;
  Stopwatch watch_;
  int spent_ = 0;
  std::vector<Iteration> history_;  // Of all attempts.
  std::vector<double> residuals_;
  bool has_looked_ = false;
};

}  // namespace

Result solve_game(const Game& game, const Options& options, const Vector& start, Solver& solver,
                  PriceMemory* prices) {
  Result result = Search(game, options, solver, prices).run(start);
  if (result.solved()) reject_if_demand_has_faded(game, result);
  if (!result.solved()) explain_failure(game, result);
  return result;
}

}  // namespace semistar::detail
