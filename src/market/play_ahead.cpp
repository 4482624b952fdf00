// Periods of a grid that do not depend on each other are solved in *runs*. Each run starts afresh, and each
// of its later periods from the one before. So threads can take a run each, with the same bits for any
// number.

#include "market/play.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr int longest_run = 64;  // A fresh start costs about as much as three periods.
constexpr int shortest_run = 6;
constexpr int fewest_runs = 4;
constexpr int runs_for_each_thread = 4;      // So that none waits long for the last.
constexpr Index most_nodes_ahead = 500'000;  // Times periods. They take some 100 MB.

bool has_costs_of_change(const Period& period) {
  return std::any_of(period.market.supply.begin(), period.market.supply.end(),
                     [](const Market::Supply& supply) { return supply.change_cost != 0; });
}

}  // namespace

int Play::length_of_runs() const {
  const int length = std::min(model_.period_count() / fewest_runs, longest_run);
  return model_.has_foresight || model_.lines.empty() || has_leader() || length < shortest_run ? 0 : length;
}

void Play::forget() {
  solver_ = {};
  latest_ = {};
  prices_ = {};
}

Stretch Play::next_in_run(const Options& options) {
  const bool is_watched = options.callback && callback_point_ == CallbackPoint::needed;
  if (!threads_) threads_.emplace(is_watched ? 1 : options.threads);
  if (ahead_.empty() && threads_->threads() > 1) play_ahead(options, *threads_);
  if (!ahead_.empty() && ahead_.front().is_played) return take_from_ahead(options);
  const PeriodPtr period = walk_.next();
  const bool is_last = has_costs_of_change(*period) || !ahead_.empty();
  if (is_last || played_ % run_length_ == 0) forget();
  if (is_last) run_length_ = 0;
  ahead_.clear();
  return from(period, options);
}

void Play::play_ahead(const Options& options, Context& threads) {
  const Stopwatch watch;
  const Watch limits;
  const Index left = model_.period_count() - played_;
  const Index runs = std::clamp<Index>(most_nodes_ahead / (Index{model_.node_count()} * run_length_), 2,
                                       Index{runs_for_each_thread} * threads.threads());
  ahead_.resize(std::min(left, runs * run_length_));
  threads.parallel_for((std::ssize(ahead_) + run_length_ - 1) / run_length_, [&](Index run, int /*thread*/) {
    Play own(model_, conduct_);
    Options alone = options;
    alone.threads = 1;
    alone.callback = {};
    for (Index k = run * run_length_; k < std::min(std::ssize(ahead_), (run + 1) * run_length_); ++k) {
      Early& early = ahead_[k];
      try {
        heed_limits();
        const PeriodPtr period = model_.period(played_ + static_cast<int>(k), conduct_);
        if (has_costs_of_change(*period)) return;
        alone.time_limit = std::max(0.0, options.time_limit - watch.seconds());
        early.stretch = own.from(period, alone);
      } catch (...) {
        early.error = std::current_exception();
      }
      early.is_played = true;
      if (!early.stretch.result.solved()) return;
    }
  });
}

Stretch Play::take_from_ahead(const Options& options) {
  Early early = std::move(ahead_.front());
  ahead_.pop_front();
  if (early.error) std::rethrow_exception(early.error);
  for (const Iteration& now : early.stretch.result.history) {
    if (options.callback && !options.callback(now, {})) throw Halt{Status::interrupted};
  }
  if (early.stretch.result.solved()) walk_.pass(*early.stretch.periods[0]);
  return std::move(early.stretch);
}

}  // namespace semistar::detail
