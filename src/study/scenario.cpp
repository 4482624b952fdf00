#include "study/scenario.hpp"

#include "market_tables/edits.hpp"
#include "study/market_run.hpp"

namespace semistar::detail {

Scenario solve_scenario(const MarketTables& tables, const Options& options, Scenario::Role role,
                        std::string label, const std::function<void(const Outcome&)>& also) {
  Scenario scenario{role, std::move(label), Tally(tables.periods(), true)};
  const Network network = tables.network();
  const Model& model = Model::of(network);
  MarketRun run{options};
  run.on_game = [&](Stretch& actual, Stretch& none) {
    if (actual.result.solved())
      for_outcomes(model, actual, none, options.threads,
                   [&](const Outcome& outcome, const Outcome* /*none*/) {
                     scenario.tally.add(outcome);
                     if (also) also(outcome);
                   });
  };
  const RunSummary summary = run_market(model, run);
  scenario.status = summary.status;
  if (summary.status != Status::solved) scenario.failure = summary.message;
  return scenario;
}

double work_of(const MarketTables& tables, const Model& model) {
  // Plants are only kinks on totals, and products only terms of a sum.
  constexpr double work_of_a_kink = 0.05;
  if (model.logit) return work_of_a_kink * model.node_count();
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
             (is_on_totals ? work_of_a_kink : 1);
}

std::optional<Tally> try_scenario(const MarketTables& tables, const Options& options,
                                  const std::function<void(const Outcome&)>& also) {
  constexpr int most_iterations = 300;  // It must not hold up the results.
  Options automatic = market_options();
  automatic.threads = options.threads;
  automatic.time_limit = options.time_limit;
  automatic.max_iterations = most_iterations;
  try {
    Scenario scenario = solve_scenario(tables, automatic, Scenario::Role::alternative, {}, also);
    if (scenario.failure.empty()) return std::move(scenario.tally);
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the changed market may have no answer.
  }
  return {};
}

Matrix prices_in(const Tally& tally) {
  Matrix prices(std::ssize(tally.moments), std::ssize(tally.places));
  for (Index t = 0; t < prices.rows(); ++t) prices.row(t) = tally.moments[t].prices;
  return prices;
}

}  // namespace semistar::detail
