#include "study/market_run.hpp"

#include <fmt/format.h>

#include "market/evolution.hpp"
#include "market_tables/rows.hpp"
#include "platform/stopwatch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

[[noreturn]] void refuse_limits(const Market& market, const Result& result, const std::string& file,
                                std::string_view period) {
  std::vector<std::string> limits;
  for (const Index r : result.conflict) {
    if (limits.size() == 20) {
      limits.push_back(fmt::format("and {} more", result.conflict.size() - 20));
      break;
    }
    limits.push_back(fmt::format("{} (line {})", in_quotes(market.names->limits[market.limits[r].name]),
                                 market.limits[r].line));
  }
  const Market::Limit& first = market.limits[result.conflict.at(0)];
  throw InputError(
      fmt::format("{}, line {}: {}firm {} cannot meet its limit{} {}{} with any output that its min, max and "
                  "plants allow",
                  file, first.line, period.empty() ? "" : fmt::format("in period {}, ", in_quotes(period)),
                  in_quotes(market.names->firms[first.firm]), limits.size() == 1 ? "" : "s",
                  fmt::join(limits, ", "), limits.size() == 1 ? "" : " together"));
}

}  // namespace

std::string limits_file_of(const MarketTables& tables) {
  const auto& files = MarketTables::Rows::of(tables).files;
  return files.contains("limits") ? files.at("limits") : "";
}

PeriodSource::PeriodSource(MarketTables tables, std::shared_ptr<Market> first)
    : periods_(tables.periods()),
      warnings_(tables.warnings()),
      market_(first ? std::move(first) : std::make_shared<Market>(tables.market(0))) {
  if (periods_.size() > 1) tables_ = std::move(tables);
}

Market& PeriodSource::market(Index period) {
  if (period != current_) market_ = std::make_shared<Market>(tables_->market(period));
  current_ = period;
  return *market_;
}

RunSummary run_market(PeriodSource& source, const MarketRun& run) {
  const Stopwatch watch;
  RunSummary summary{.method = run.options.method, .warnings = source.warnings()};
  Options options = run.options;
  Evolution actual(run.callback_point);
  Evolution competitive(run.callback_point);
  bool comparable = run.compare_competitive;
  for (Index period = 0; period < source.count() && summary.status == Status::solved; ++period) {
    if (period > 0 && watch.seconds() >= run.options.time_limit) {
      Result skipped;
      skipped.status = Status::time_limit;
      skipped.message = "reached the time limit";
      summary.add(source.periods(), skipped);
      break;
    }
    const Stopwatch building;
    Market& market = source.market(period);
    summary.solve_seconds += building.seconds();
    if (period > 0) options.time_limit = std::max(0.0, run.options.time_limit - watch.seconds());
    const bool is_last = period + 1 == source.count();
    const Equilibrium equilibrium = actual.advance(market, options, run.start, is_last);
    if (equilibrium.result.status == Status::infeasible)
      refuse_limits(market, equilibrium.result, run.limits_file, source.name(period));
    if (!summary.add(source.periods(), equilibrium.result)) break;

    std::optional<Equilibrium> benchmark;
    if (comparable && equilibrium.result.solved()) {
      Market price_takers = market;
      for (Market::Supply& supply : price_takers.supply) supply.conduct = 0;
      Options automatic = market_options();  // Price takers make Newton systems singular.
      automatic.threads = options.threads;
      automatic.time_limit = std::max(0.0, run.options.time_limit - watch.seconds());
      automatic.callback = options.callback;
      benchmark = competitive.advance(price_takers, automatic, equilibrium.result.x, is_last);
      summary.solve_seconds += benchmark->result.seconds.total;
      comparable = benchmark->result.solved();
    }
    if (run.on_period) run.on_period(period, market, equilibrium, benchmark ? &*benchmark : nullptr);
  }
  return summary;
}

}  // namespace semistar::detail
