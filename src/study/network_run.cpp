#include "study/network_run.hpp"

#include "network/play.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {

RunSummary run_network(const Network::Model& model, NetworkRun& run) {
  const Stopwatch watch;
  const auto within_time = [&](Options options) {
    options.time_limit = std::max(0.0, run.options.time_limit - watch.seconds());
    return options;
  };
  Options automatic = market_options();  // Price takers make Newton systems singular.
  automatic.threads = run.options.threads;
  automatic.callback = run.options.callback;
  const std::vector<std::string> one_game;
  RunSummary summary{.method = run.options.method};
  Play competitive(model, Conduct::competitive);
  for (Play actual(model, Conduct::stated); !actual.is_over();) {
    const Stretch stretch = actual.next(within_time(run.options));
    summary.add(model.has_foresight ? one_game : model.periods, stretch.result);
    if (!stretch.result.solved()) break;
    Stretch benchmark;
    if (run.compare_competitive && run.comparison_failure.empty()) {
      benchmark = competitive.next(within_time(automatic));
      summary.solve_seconds += benchmark.result.seconds.total;
      if (!benchmark.result.solved()) run.comparison_failure = benchmark.result.message;
    }
    for (std::size_t t = 0; t < stretch.periods.size(); ++t) {
      std::optional<Outcome> other;
      if (!benchmark.periods.empty()) other.emplace(model, benchmark.periods[t], benchmark.points[t]);
      run.on_period({model, stretch.periods[t], stretch.points[t]}, other ? &*other : nullptr);
    }
  }
  summary.periods = std::ssize(model.periods);
  if (summary.status == Status::solved) summary.periods_solved = summary.periods;
  return summary;
}

}  // namespace semistar::detail
