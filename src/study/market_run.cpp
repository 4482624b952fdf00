#include "study/market_run.hpp"

#include <utility>

#include "market/judge/books.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {

RunSummary run_market(const Model& model, const MarketRun& run) {
  const Stopwatch watch;
  const auto within_time = [&](Options options) {
    options.time_limit = std::max(0.0, run.options.time_limit - watch.seconds());
    return options;
  };
  Options automatic = market_options();  // Price takers make Newton systems singular.
  automatic.threads = run.options.threads;
  automatic.callback = run.options.callback;
  const std::vector<std::string> one_game;
  RunSummary summary{.method = run.options.method, .keeps_all_history = run.keeps_all_history};
  std::string caveat;
  Play competitive(model, Conduct::competitive, run.callback_point);
  for (Play actual(model, Conduct::stated, run.callback_point);
       !actual.is_over() && summary.status == Status::solved;) {
    Stretch stretch = actual.next(within_time(run.options), run.start);
    summary.unknowns = std::max(summary.unknowns, stretch.unknowns);
    if (!summary.add(model.has_foresight ? one_game : model.periods, stretch.result) ||
        stretch.points.empty())
      break;
    summary.is_global = summary.is_global && stretch.is_global;
    if (caveat.empty() && !stretch.caveat.empty())
      caveat = "; " + model.when(stretch.periods[0]->number) + stretch.caveat;
    Stretch benchmark;
    if (run.compare_competitive && stretch.result.solved() && summary.comparison_failure.empty()) {
      benchmark =
          competitive.next(within_time(automatic),
                           model.is_on_totals(*stretch.periods[0]) ? stretch.points[0].quantities : Vector());
      summary.solve_seconds += benchmark.result.seconds.total;
      if (!benchmark.result.solved())
        summary.comparison_failure = std::exchange(benchmark, {}).result.message;
    }
    run.on_game(stretch, benchmark);
  }
  if (summary.periods > 0) summary.message += caveat;
  summary.periods = std::ssize(model.periods);
  if (summary.status == Status::solved) summary.periods_solved = summary.periods;
  if (model.leader >= 0) summary.leader = model.names->firms[model.leader];
  if (model.leader >= 0 && summary.status == Status::solved)
    summary.message.append("; ").append(words_on_leader(summary.is_global));
  return summary;
}

void for_outcomes(const Model& model, Stretch& actual, Stretch& competitive, int threads,
                  const OutcomeVisit& visit) {
  const auto outcome_in = [&](Stretch& stretch, std::size_t t) {
    const Period& period = *stretch.periods[t];
    add_dispatch(period, stretch.points[t]);
    return Outcome{model, period, stretch.points[t], stretch.result.solved(),
                   books_of(model, period, stretch.points[t], threads)};
  };
  for (std::size_t t = 0; t < actual.points.size(); ++t) {
    std::optional<Outcome> other;
    if (t < competitive.points.size()) other.emplace(outcome_in(competitive, t));
    visit(outcome_in(actual, t), other ? &*other : nullptr);
  }
}

}  // namespace semistar::detail
