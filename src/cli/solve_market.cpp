#include <fmt/core.h>

#include "cli/solve_frame.hpp"
#include "core/require.hpp"
#include "market/generate.hpp"
#include "market_tables/folder.hpp"
#include "market_tables/production_table.hpp"
#include "market_tables/writer.hpp"
#include "report/network/grids.hpp"
#include "report/network/report.hpp"
#include "report/report.hpp"
#include "study/market_run.hpp"
#include "study/network_run.hpp"
#include "study/network_tables.hpp"
#include "study/result_tables.hpp"
#include "tables/number.hpp"
#include "tables/text.hpp"

namespace semistar::cli {
namespace {

using namespace detail;

/// `--start` is a number or a production table; the latter is added to `inputs`.
Vector read_start(const std::string& start, PeriodSource& source,
                  std::vector<std::filesystem::path>& inputs) {
  if (start.empty()) return {};
  const Market& market = source.market(0);
  if (double value = 0; parse_plain_number(start, value) && std::isfinite(value))
    return Vector::Constant(std::ssize(market.supply), value);
  const ProductionTable table(inputs.emplace_back(start), *market.names, source.periods());
  return table.quantities(market, table.first_period(), estimate_quantities(market));
}

constexpr std::size_t most_printed_rows = 10;

void print_grids(const Digest& digest) {
  fmt::print("\n{}", price_grid(digest, most_printed_rows).text());
  if (digest.shown.size() == digest.commodities.size())
    fmt::print("\n{}", quantity_grid(digest, most_printed_rows).text());
  fmt::print("\n{}", profit_grid(digest, most_printed_rows).text());
  if (digest.binding_count > 0) {
    fmt::print("\nBinding: {} of {}\n{}", with_commas(digest.binding_count),
               counted(digest.limit_count, "limit"), limit_grid(digest, most_printed_rows / 2).text());
  }
}

void print_grids(const NetworkDigest& digest) {
  for (const Grid& grid : {zone_grid(digest, most_printed_rows), firm_grid(digest, most_printed_rows),
                           line_grid(digest, most_printed_rows / 2), cap_grid(digest, most_printed_rows),
                           welfare_grid(digest)}) {
    if (grid.rows.size() > 1) fmt::print("\n{}", grid.text());
  }
}

using Inputs = std::vector<std::filesystem::path>;

int solve_plain_market(const SolveCommand& command, MarketTables tables, MarketRun run, Inputs inputs,
                       const Stopwatch& watch) {
  Digest digest(tables.periods());
  digest.settings = tables.settings();
  PeriodSource source(std::move(tables));
  run.start = read_start(command.start, source, inputs);
  SolveFrame frame(command, source.periods(), false, inputs, watch);
  std::optional<ResultTables> files;
  if (frame.folder() != nullptr)
    files.emplace(*frame.folder(), ResultTables::Layout{!source.periods().empty(), run.compare_competitive},
                  command.flags.threads);
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    frame.show_iteration(now, digest.count);
    return true;
  };
  run.on_period = [&](Index period, const Market& market, const Equilibrium& equilibrium,
                      const Equilibrium* competitive) {
    frame.write([&] {
      digest.add(market, equilibrium, competitive);
      if (files) files->add(source.name(period), market, equilibrium, competitive);
    });
  };
  const auto summary = frame.run([&] { return run_market(source, run); },
                                 [&](const RunSummary& s) { return report_html(digest, s); });
  if (!summary) return not_solved;
  return frame.conclude(*summary, digest.comparison_failure, verdict_sentence(digest, *summary),
                        [&] { print_grids(digest); });
}

int solve_network(const SolveCommand& command, const MarketTables& tables, NetworkRun run,
                  const Inputs& inputs, const Stopwatch& watch) {
  require(command.start.empty(), "--start is not for networks, whose interior path has a start of its own");
  const Network network = tables.network();
  const Network::Model& model = Network::Model::of(network);
  NetworkDigest digest(model);
  SolveFrame frame(command, model.periods, true, inputs, watch);
  std::optional<CsvSink> sink;
  std::optional<NetworkTables> files;
  if (frame.folder() != nullptr) files.emplace(model, run.compare_competitive, sink.emplace(*frame.folder()));
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    frame.show_iteration(now, model.has_foresight ? -1 : digest.count);
    return true;
  };
  run.on_period = [&](const Outcome& outcome, const Outcome* competitive) {
    frame.write([&] {
      digest.add(outcome, competitive);
      if (files) files->add(outcome, competitive);
    });
  };
  const auto solve = [&] {
    RunSummary summary = run_network(model, run);
    summary.warnings = tables.warnings();
    digest.comparison_failure = run.comparison_failure;
    return summary;
  };
  const auto summary = frame.run(solve, [&](const RunSummary& s) { return report_html(digest, s); });
  if (!summary) return not_solved;
  return frame.conclude(*summary, digest.comparison_failure, verdict_sentence(digest, *summary),
                        [&] { print_grids(digest); });
}

}  // namespace

int solve_market(const SolveCommand& command) {
  const Stopwatch watch;
  MarketRun run{.options = apply_flags(command.flags, market_options()),
                .compare_competitive = !command.compare.empty()};
  Inputs inputs;
  for (const auto& [table, path] : find_tables(command.input).tables) {
    inputs.push_back(path);
    if (table == "limits") run.limits_file = path.string();
  }
  MarketTables tables = MarketTables::read(command.input, command.flags.threads);
  print_warnings(tables.warnings());
  if (tables.is_network())
    return solve_network(command, tables, {run.options, run.compare_competitive}, inputs, watch);
  return solve_plain_market(command, std::move(tables), std::move(run), std::move(inputs), watch);
}

int generate_market(const GenerateCommand& command) {
  write_market(random_market(command.firms, command.commodities, command.seed, command.paper),
               command.folder);
  fmt::print("A random market of {} and {} is in {}\n", counted(command.firms, "firm"),
             counted(command.commodities, "commodity", "commodities"), command.folder);
  return success;
}

}  // namespace semistar::cli
