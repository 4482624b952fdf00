#include "market/play.hpp"

#include <fmt/format.h>

#include <utility>

#include "market/judge/books.hpp"
#include "market/judge/judge.hpp"
#include "market/products/mark_ups.hpp"
#include "market/sparse/search.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar {
namespace detail {
namespace {

constexpr int most_better_replies = 8;  // Where there is an equilibrium, one or two nearly always lead to it.
constexpr double same_gain = 1e-6;      // Then the same point has come again.
constexpr double check_margin = 100;    // A check's tolerance over that of the solve.
constexpr std::size_t most_named_limits = 20;

void halt(Result& result, Status status) {
  result.status = status;
  result.message = status == Status::time_limit ? "reached the time limit" : "interrupted";
}

/// Turns a point that meets the first-order conditions into an equilibrium, or into a failure. While a firm
/// gains by a large move, `solve_from` goes on from there. Returns what could not be proved.
std::string insist(
    Result& result, const Market::Names& names, const Options& options, const Stopwatch& watch,
    const std::function<Objection(const Result&)>& object,
    const std::function<Result(const Options&, const std::vector<NetworkPoint>&)>& solve_from) {
  std::vector<double> gains;
  while (result.solved()) {
    const Objection objection = object(result);
    if (objection.firm < 0) {
      if (!objection.caveat.empty()) result.message += "; " + objection.caveat;
      return objection.caveat;
    }
    const bool is_repeated = std::any_of(gains.begin(), gains.end(), [&](double gain) {
      return gain == objection.gain ||
             std::abs(gain - objection.gain) <= same_gain * std::min(gain, objection.gain);
    });
    gains.push_back(objection.gain);
    Result next;
    next.status = Status::stalled;
    if (!is_repeated && std::ssize(gains) <= most_better_replies) {
      Options rest = options;
      rest.time_limit = std::max(0.0, options.time_limit - watch.seconds());
      if (options.max_iterations)
        rest.max_iterations = std::max(0, *options.max_iterations - result.iterations);
      next = solve_from(rest, objection.better);
    }
    for (Iteration& now : next.history) now.number += result.iterations;
    result.history.insert(result.history.end(), next.history.begin(), next.history.end());
    result.iterations += next.iterations;
    if (next.status == Status::time_limit || next.status == Status::interrupted) throw Halt{next.status};
    if (next.solved()) {
      next.history = std::move(result.history);
      next.iterations = result.iterations;
      next.message += ", after a firm's better reply";
      result = std::move(next);
      continue;
    }
    result.status = Status::stalled;
    result.message = fmt::format(
        "no equilibrium was found: where all first-order conditions hold, firm {} gains {} by a large move, "
        "and "
        "its better reply leads to none",
        in_quotes(names.firms[objection.firm]),
        objection.gain < infinity ? fmt::format("{:.6g}", objection.gain) : "without bound");
  }
  return {};
}

/// Its one point has the quantities, totals and prices.
Stretch solve_on_totals(const Market& market, const Options& options, const Vector& start, Solver& solver,
                        CallbackPoint callback_point) {
  const Stopwatch watch;
  Stretch stretch;
  NetworkPoint& point = stretch.points.emplace_back();
  Result& result = stretch.result = find_stationary_point(market, options, start, solver, callback_point);
  const auto take_point = [&] {
    if (result.x.size() == 0 && point.prices.size() > 0) return;
    point.quantities = std::exchange(result.x, {});
    find_prices(market, point);
  };
  std::optional<Model> model;  // It is a copy, and few markets have a suspect.
  const auto object = [&](const Result& /*solved*/) {
    take_point();
    std::vector<int> suspects;
    add_suspects(market, point, suspects);
    if (suspects.empty()) return Objection();
    if (!model) model.emplace(market);
    const PeriodPtr period = model->period(0);
    const Watch limits(options.time_limit - watch.seconds());
    return object_to({.model = *model, .periods = {&period, 1}, .points = {&point, 1}, .is_bare = true},
                     suspects);
  };
  try {
    stretch.caveat =
        insist(result, *market.names, options, watch, object, [&](const Options& rest, const auto& better) {
          return find_stationary_point(market, rest, better[0].quantities, solver, callback_point);
        });
  } catch (const Halt& halted) {
    halt(result, halted.status);
  }
  take_point();
  return stretch;
}

[[noreturn]] void refuse_limits(const Model& model, const Period& period,
                                const std::vector<Index>& conflict) {
  const Market& market = period.market;
  std::vector<std::string> limits;
  for (const Index r : std::span(conflict).first(std::min(conflict.size(), most_named_limits)))
    limits.push_back(fmt::format("{} (line {})", in_quotes(market.names->limits[market.limits[r].name]),
                                 market.limits[r].line));
  if (conflict.size() > limits.size())
    limits.push_back(fmt::format("and {} more", conflict.size() - limits.size()));
  const Market::Limit& first = market.limits[conflict.at(0)];
  model.refuse(
      "limits", first.line, period.number,
      fmt::format("firm {} cannot meet its limit{} {}{} with any output that its min, max and plants allow",
                  in_quotes(market.names->firms[first.firm]), limits.size() == 1 ? "" : "s",
                  fmt::join(limits, ", "), limits.size() == 1 ? "" : " together"));
}

/// Hears all firms where the conditions alone do not prove an equilibrium.
void confirm(const Case& judged, Stretch& stretch) {
  Result& result = stretch.result;
  const bool is_far_out = result.x.lpNorm<Eigen::Infinity>() > far_out;
  if (!is_far_out && !judged.model.has_price_caps) return;
  std::string doubt;
  if (!judge(judged, 1, &doubt).holds) {
    result.status = Status::stalled;
    result.message =
        fmt::format("no equilibrium was found, though there may be one: {}",
                    is_far_out ? "some prices are so large that their rounding hides a gain"
                               : "under the price cap, the point that meets the first-order conditions fails "
                                 "the check, as it may where a firm buys more than it sells");
  } else if (stretch.caveat.empty() && !doubt.empty()) {
    result.message += "; " + (stretch.caveat = doubt);
  }
}

void take(LeadersChoice choice, Stretch& stretch) {
  stretch.result = std::move(choice.result);
  stretch.is_global = choice.is_global;
  stretch.leaders_curve = std::move(choice.curve);
}

}  // namespace

std::string_view words_on_leader(bool is_global) {
  return is_global ? "the leader's choice is proved to be its best"
                   : "the leader's choice is the best found, and is not proved to be its best";
}

void Play::play_on_totals(const PeriodPtr& period, const Options& options, const Vector& start,
                          Stretch& stretch) {
  const Vector previous = walk_.take_previous();
  stretch = solve_on_totals(*taxed_market(model_, period), options, played_ > 0 ? previous : start, solver_,
                            callback_point_);
  Result& result = stretch.result;
  NetworkPoint& point = stretch.points[0];
  if (result.status == Status::infeasible) refuse_limits(model_, *period, result.conflict);
  if (played_ + 1 == model_.period_count()) solver_ = {};
  point.cap_prices = model_.taxes();
  stretch.unknowns = point.quantities.size();
  point.limit_prices = std::exchange(result.multipliers, {});
  point.limit_prices *= period->hours;
  if (point.limit_prices.size() != std::ssize(period->market.limits))
    point.limit_prices.setConstant(std::ssize(period->market.limits),
                                   std::numeric_limits<double>::quiet_NaN());
  stretch.periods = {period};
  latest_ = {};
}

void Play::play_on_products(const PeriodPtr& period, const Options& options, Stretch& stretch) {
  const Watch limits(options.time_limit);
  NetworkPoint point;
  if (has_leader()) {
    take(lead_on_prices(model_, period, options, point), stretch);
  } else {
    const MarkUps conditions(*model_.logit, period->market);
    stretch.result = solver_.solve(conditions.problem(), conditions.estimate(), options);
    if (stretch.result.solved()) point = conditions.point(stretch.result.x);
  }
  stretch.unknowns = std::exchange(stretch.result.x, {}).size();
  if (!stretch.result.solved()) return;
  stretch.periods = {period};
  stretch.points.push_back(std::move(point));
}

void Play::play_sparse(const PeriodPtr& first, const Options& options, const Vector& start,
                       Stretch& stretch) {
  const Stopwatch watch;
  const Watch limits(options.time_limit);
  const auto shared = std::make_shared<Game>(model_, first, conduct_);
  const Game& game = *shared;
  if (start.size() > 0 && played_ == 0) {
    NetworkPoint point;
    point.quantities = start;
    point.dispatch = first->cheapest_dispatch(start, model_.taxes());
    latest_ = game.unknowns({&point, 1});
  }
  stretch.unknowns = game.conditions.size();
  prices_.shows_points = options.callback && callback_point_ == CallbackPoint::needed;
  has_leader() ? take(lead(shared, options), stretch)
               : void(stretch.result = solve_game(game, options, latest_, solver_,
                                                  start.size() > 0 && played_ == 0 ? nullptr : &prices_));
  std::vector<NetworkPoint> points;
  const auto object = [&](const Result& solved) {
    points = game.points(solved.x);
    std::vector<int> suspects;
    for (std::size_t t = 0; t < points.size(); ++t)
      add_suspects(model_, *game.periods[t], points[t], suspects);
    std::erase(suspects, model_.leader);
    return suspects.empty() ? Objection() : object_to({model_, game.periods, points}, suspects);
  };
  stretch.caveat =
      insist(stretch.result, *model_.names, options, watch, object,
             [&](const Options& rest, std::vector<NetworkPoint> better) {
               for (std::size_t t = 0; t < better.size(); ++t) {
                 const Market& market = game.periods[t]->market;
                 const Vector moves = totals_of(market, better[t].quantities - points[t].quantities);
                 for (int n = 0; n < moves.size(); ++n) {
                   if (model_.is_apart(*game.periods[t], n) && market.demand[n].is_isoelastic())
                     better[t].prices[n] = price_at(market.demand[n], better[t].totals[n] += moves[n]).value;
                 }
               }
               stretch.is_global = false;  // A leader has chosen against another response.
               Solver fresh;               // It always tries Newton steps first.
               return solve_game(game, rest, game.unknowns(better), fresh);
             });
  if (stretch.result.solved())
    confirm(
        {model_, game.periods, points, std::max(default_check_tolerance, check_margin * options.tolerance)},
        stretch);
  if (!stretch.result.solved()) return;
  latest_ = std::exchange(stretch.result.x, {}).cwiseProduct(game.conditions.units());
  stretch.periods = game.periods;
  stretch.points = std::move(points);
  for (std::size_t t = 0; t < stretch.points.size() && has_leader(); ++t) {
    const auto [limit, count] = entries_of(stretch.periods[t]->market.limits, model_.leader);
    stretch.points[t]
        .limit_prices.segment(limit, count)
        .setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  Handover handover;
  for (std::size_t t = 1; t < stretch.periods.size(); ++t) {
    if (stretch.periods[t]->number == stretch.periods[t]->first_of_scenario) continue;
    handover.remember(stretch.periods[t - 1]->market, stretch.points[t - 1].quantities);
    handover.apply(stretch.periods[t]->market);
  }
}

Stretch Play::from(const PeriodPtr& first, const Options& options, const Vector& start) {
  Stretch stretch;
  model_.logit                  ? play_on_products(first, options, stretch)
  : model_.is_on_totals(*first) ? play_on_totals(first, options, start, stretch)
                                : play_sparse(first, options, start, stretch);
  return stretch;
}

Stretch Play::next(const Options& options, const Vector& start) {
  const Stopwatch watch;
  Stretch stretch;
  try {
    if (played_ > 0 && options.time_limit <= 0 && ahead_.empty()) throw Halt{Status::time_limit};
    if (played_ == 0 && start.size() > 0) run_length_ = 0;
    stretch = run_length_ > 0 ? next_in_run(options) : from(walk_.next(), options, start);
  } catch (const Halt& halted) {
    halt(stretch.result, halted.status);
  }
  if (stretch.result.solved()) {
    played_ += model_.game_length();
    is_over() ? forget() : walk_.remember(*stretch.periods[0], stretch.points[0].quantities);
  }
  stretch.result.seconds.total = watch.seconds();
  return stretch;
}

}  // namespace detail

Options market_options() { return {.tolerance = 1e-10}; }

Equilibrium solve(const Market& market, const Options& options, const Vector& start, Solver* solver) {
  const detail::Stopwatch watch;
  Solver own;
  detail::Stretch stretch = detail::solve_on_totals(market, options, start, solver != nullptr ? *solver : own,
                                                    detail::CallbackPoint::needed);
  Result& result = stretch.result;
  NetworkPoint& point = stretch.points[0];
  Vector hhi = detail::concentration(market, point.quantities);
  result.x = std::move(point.quantities);
  result.seconds.total = watch.seconds();
  return {std::move(result), std::move(point.prices), std::move(point.totals), std::move(hhi)};
}

NetworkEquilibrium solve(const Network& network, const Options& options, Conduct conduct) {
  const detail::Model& model = detail::Model::of(network);
  const detail::Stopwatch watch;
  NetworkEquilibrium equilibrium;
  Options rest = options;
  std::string caveat;
  for (detail::Play play(model, conduct); !play.is_over() && equilibrium.solved();) {
    detail::Stretch stretch = play.next(rest);
    equilibrium.status = stretch.result.status;
    equilibrium.iterations += stretch.result.iterations;
    const std::string when =
        model.when(model.has_foresight ? -1 : static_cast<int>(equilibrium.periods.size()));
    equilibrium.message = when + stretch.result.message;
    equilibrium.is_global = equilibrium.is_global && stretch.is_global;
    if (caveat.empty() && !stretch.caveat.empty()) caveat = "; " + when + stretch.caveat;
    for (std::size_t t = 0; t < stretch.points.size() && equilibrium.solved(); ++t)
      detail::add_dispatch(*stretch.periods[t],
                           equilibrium.periods.emplace_back(std::move(stretch.points[t])));
    rest.time_limit = std::max(0.0, options.time_limit - watch.seconds());
  }
  if (equilibrium.solved() && !model.has_foresight && !model.periods.empty())
    equilibrium.message =
        fmt::format("solved all {} periods{}", detail::with_commas(model.period_count()), caveat);
  if (equilibrium.solved() && model.leader >= 0 && conduct == Conduct::stated)
    equilibrium.message.append("; ").append(detail::words_on_leader(equilibrium.is_global));
  return equilibrium;
}

}  // namespace semistar
