#pragma once

#include "network/books.hpp"
#include "report/run_summary.hpp"

namespace semistar::detail {

struct NetworkRun {
  Options options = market_options();
  bool compare_competitive = false;

  /// Sees each period that was solved, and the same with all firms as price takers if that was.
  std::function<void(const Outcome&, const Outcome*)> on_period{};

  /// Why the price takers' market was not solved.
  std::string comparison_failure{};
};

/// Solves game after game, until one fails. The time limit holds for all of them together. The summary lacks
/// the tables' warnings.
RunSummary run_network(const Network::Model& model, NetworkRun& run);

}  // namespace semistar::detail
