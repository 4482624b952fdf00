#include "study/scenario.hpp"

#include "market_tables/edits.hpp"
#include "study/market_run.hpp"

namespace semistar::detail {

Scenario solve_scenario(const MarketTables& tables, const Options& options, Scenario::Role role,
                        std::string label) {
  Scenario scenario{role, std::move(label), Tally(tables.periods(), true)};
  const Network network = tables.network();
  const Model& model = Model::of(network);
  MarketRun run{options};
  run.on_game = [&](Stretch& actual, Stretch& none) {
    if (actual.result.solved())
      for_outcomes(model, actual, none, options.threads,
                   [&](const Outcome& outcome, const Outcome* /*none*/) { scenario.tally.add(outcome); });
  };
  const RunSummary summary = run_market(model, run);
  if (summary.status != Status::solved) scenario.failure = summary.message;
  return scenario;
}

bool is_quick_to_compare(const MarketTables& tables, const Model& model) {
  // A second's work, or several on a grid. Plants are only kinks on totals, and unknowns elsewhere.
  constexpr double most_work = 300'000;
  constexpr double work_of_a_kink = 0.05;
  const bool is_on_totals = model.is_on_totals(*model.period(0));
  const MarketTables::Rows& rows = MarketTables::Rows::of(tables);
  const auto expanded = [&](const auto& list, const auto& commodity_of) {
    double count = 0;
    for (const auto& row : list)
      count += static_cast<double>(
          (commodity_of(row) < 0 && rows.sites.empty() ? rows.names->commodities.size() : 1) *
          (row.period < 0 ? std::max<std::size_t>(1, rows.periods.size()) : 1));
    return count;
  };
  return expanded(rows.supply, [](const auto& row) { return row.supply.commodity; }) +
             expanded(rows.plants, [](const auto& row) { return row.commodity; }) *
                 (is_on_totals ? work_of_a_kink : 1) <=
         most_work;
}

void add_price_takers(const MarketTables& tables, const Options& options, Findings& findings) {
  constexpr int most_iterations = 300;  // Nobody asked for it, so it must not hold up the results.
  Options automatic = market_options();
  automatic.threads = options.threads;
  automatic.time_limit = options.time_limit;
  automatic.max_iterations = most_iterations;
  Scenario scenario = solve_scenario(with_conduct(tables, 0), automatic, Scenario::Role::alternative, {});
  if (scenario.failure.empty()) findings.competitive = std::move(scenario.tally);
}

}  // namespace semistar::detail
