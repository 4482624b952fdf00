#include <fmt/core.h>

#include "cli/questions.hpp"
#include "cli/solve_frame.hpp"
#include "core/require.hpp"
#include "market/equilibrium.hpp"
#include "market/generate.hpp"
#include "market_tables/production_table.hpp"
#include "market_tables/sources.hpp"
#include "market_tables/starter.hpp"
#include "market_tables/writer.hpp"
#include "platform/files.hpp"
#include "report/network/grids.hpp"
#include "report/network/report.hpp"
#include "report/report.hpp"
#include "study/market_run.hpp"
#include "study/network_run.hpp"
#include "study/output/finding_tables.hpp"
#include "study/output/network_tables.hpp"
#include "study/output/result_tables.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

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
  const ProductionTable table(inputs.emplace_back(path_of(start)), *market.names, source.periods());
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

template <class AnyDigest>
int run_and_conclude(SolveFrame& frame, Questions& questions, const AnyDigest& digest,
                     const std::function<RunSummary()>& solve) {
  const Findings& findings = questions.findings();
  const auto solve_all = [&] {
    RunSummary summary = solve();
    if (summary.status == Status::solved) questions.solve_other_markets();
    return summary;
  };
  const auto summary = frame.run(solve_all, [&](RunSummary& so_far) {
    add_finding_tables(findings, *frame.results(), questions.options().threads);
    add_findings(findings, so_far);
    return report_html(digest, findings, so_far);
  });
  if (!summary) return not_solved;
  const int status =
      frame.conclude(*summary, digest.comparison_failure, verdict_sentence(digest, *summary), [&] {
        print_grids(digest);
        if (findings.fit) fmt::print("\n{}\n", sentence_on(*findings.fit));
        if (findings.other && findings.comparison()) fmt::print("\n{}\n", sentence_on_scenario(findings));
      });
  if (!findings.other || findings.other->failure.empty()) return status;
  fmt::print(stderr, "semistar: {} was not solved: {}\n", findings.other->label, findings.other->failure);
  return not_solved;
}

int solve_plain_market(const SolveCommand& command, Questions& questions, const Stopwatch& watch) {
  MarketRun run{.options = questions.options(),
                .compare_competitive = questions.asks_for_competitive(),
                .limits_file = limits_file_of(questions.tables())};
  Digest digest(questions.tables().periods());
  PeriodSource source(questions.tables());
  run.start = read_start(command.start, source, questions.inputs());
  SolveFrame frame(command, questions, watch);
  questions.forget_tables();
  std::optional<ResultTables> files;
  if (frame.results() != nullptr)
    files.emplace(*frame.results(), ResultTables::Layout{!source.periods().empty(), run.compare_competitive},
                  command.flags.threads);
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    frame.show_iteration(now, digest.count);
    return true;
  };
  Context context(source.market(0).supply.size() > large_market ? command.flags.threads : 1);
  run.on_period = [&](Index period, const Market& market, const Equilibrium& equilibrium,
                      const Equilibrium* competitive) {
    frame.write([&] {
      // The files come first, so that the disk takes them while the rest is done.
      if (files) files->add(source.name(period), market, equilibrium, competitive);
      context.parallel_for(2, [&](Index task, int /*thread*/) {
        if (task == 1) digest.add(market, equilibrium, competitive);
        if (task == 0 && questions.needs_findings())
          questions.findings().add(market, equilibrium, competitive);
      });
    });
  };
  return run_and_conclude(frame, questions, digest, [&] { return run_market(source, run); });
}

int solve_network(const SolveCommand& command, Questions& questions, const Stopwatch& watch) {
  require(command.start.empty(),
          "--start is not for networks and mergers, whose interior path has a start of its own");
  NetworkRun run{questions.options(), questions.asks_for_competitive()};
  const Network network = questions.tables().network();
  const Network::Model& model = Network::Model::of(network);
  NetworkDigest digest(model);
  SolveFrame frame(command, questions, watch);
  std::optional<NetworkTables> files;
  if (frame.results() != nullptr) files.emplace(model, run.compare_competitive, *frame.results());
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    frame.show_iteration(now, model.has_foresight ? -1 : digest.count);
    return true;
  };
  run.on_period = [&](const Outcome& outcome, const Outcome* competitive) {
    frame.write([&] {
      digest.add(outcome, competitive);
      if (questions.needs_findings()) questions.findings().add(model, outcome, competitive);
      if (files) files->add(outcome, competitive);
    });
  };
  return run_and_conclude(frame, questions, digest, [&] {
    RunSummary summary = run_network(model, run);
    summary.warnings = questions.tables().warnings();
    digest.comparison_failure = run.comparison_failure;
    return summary;
  });
}

}  // namespace

int solve_market(const SolveCommand& command) {
  const Stopwatch watch;
  try {
    Questions questions(command);
    return questions.tables().is_network() ? solve_network(command, questions, watch)
                                           : solve_plain_market(command, questions, watch);
  } catch (const Halt&) {
    fmt::print(stderr, "semistar: reached the time limit while fitting conduct\n");
    return not_solved;
  }
}

int new_market(const NewCommand& command) {
  write_starter(path_of(command.path), command.network);
  fmt::print(
      "A market to edit is in {0}, and {1} explains each column. To solve it:\n\n  semistar solve {0} --out "
      "results\n",
      command.path, names_workbook(path_of(command.path)) ? "its sheet \"guide\"" : "README.txt");
  return success;
}

int generate_market(const GenerateCommand& command) {
  write_market(random_market(command.firms, command.commodities, command.seed, command.paper),
               path_of(command.folder));
  fmt::print("A random market of {} and {} is in {}\n", counted(command.firms, "firm"),
             counted(command.commodities, "commodity", "commodities"), command.folder);
  return success;
}

}  // namespace semistar::cli
