#pragma once

#include "market/model/outcome.hpp"
#include "market/play.hpp"
#include "report/run_summary.hpp"

namespace semistar::detail {

struct MarketRun {
  Options options = market_options();
  CallbackPoint callback_point = CallbackPoint::unused;
  Vector start{};
  bool compare_competitive = false;
  bool keeps_all_history = false;

  /// Sees each game whose points belong in the tables, and the same with all firms as price takers. That is
  /// empty unless it was asked for and solved.
  std::function<void(Stretch& actual, Stretch& competitive)> on_game{};
};

/// Solves game after game, until one fails. The time limit holds for all of them together. The summary lacks
/// the tables' warnings. Throws InputError for demand, caps or limits that cannot be met.
RunSummary run_market(const Model& model, const MarketRun& run);

using OutcomeVisit = std::function<void(const Outcome& actual, const Outcome* competitive)>;

/// Draws up the books of each period.
void for_outcomes(const Model& model, Stretch& actual, Stretch& competitive, int threads,
                  const OutcomeVisit& visit);

}  // namespace semistar::detail
