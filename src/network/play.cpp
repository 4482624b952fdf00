#include "network/play.hpp"

#include <fmt/core.h>

#include <utility>

#include "network/search.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar {
namespace detail {

Stretch Play::next(const Options& options) {
  const Stopwatch watch;
  Stretch stretch;
  try {
    const Watch limits(options.time_limit);
    Game game(model_, walk_.next(), conduct_);
    stretch.result = solve_game(game, options, latest_, solver_);
    if (stretch.result.solved()) {
      stretch.points = game.points(stretch.result.x);
      stretch.periods = std::move(game.periods);
      latest_ = stretch.result.x.cwiseProduct(game.conditions.units());
    }
  } catch (const Halt& halt) {
    stretch.result.status = halt.status;
    stretch.result.message = halt.status == Status::time_limit ? "reached the time limit" : "interrupted";
  }
  Handover handover;
  for (std::size_t t = 0; t < stretch.periods.size(); ++t) {
    handover.apply(stretch.periods[t].market);
    handover.remember(stretch.periods[t].market, stretch.points[t].quantities);
  }
  solved_ += std::ssize(stretch.periods);
  if (is_over()) {
    solver_ = {};
  } else if (stretch.result.solved()) {
    walk_.remember(stretch.periods[0], stretch.points[0].quantities);
  }
  stretch.result.seconds.total = watch.seconds();
  return stretch;
}

}  // namespace detail

NetworkEquilibrium solve(const Network& network, const Options& options, Conduct conduct) {
  const Network::Model& model = Network::Model::of(network);
  const detail::Stopwatch watch;
  NetworkEquilibrium equilibrium;
  Options rest = options;
  for (detail::Play play(model, conduct); !play.is_over() && equilibrium.solved();) {
    detail::Stretch stretch = play.next(rest);
    equilibrium.status = stretch.result.status;
    equilibrium.iterations += stretch.result.iterations;
    const int period = model.has_foresight ? -1 : static_cast<int>(equilibrium.periods.size());
    equilibrium.message = model.when(period) + stretch.result.message;
    std::move(stretch.points.begin(), stretch.points.end(), std::back_inserter(equilibrium.periods));
    rest.time_limit = std::max(0.0, options.time_limit - watch.seconds());
  }
  if (equilibrium.solved() && !model.has_foresight && !model.periods.empty())
    equilibrium.message = fmt::format("solved all {} periods", detail::with_commas(model.period_count()));
  return equilibrium;
}

}  // namespace semistar
