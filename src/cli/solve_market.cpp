#include <fmt/core.h>

#include "cli/terminal.hpp"
#include "market/generate.hpp"
#include "market_tables/folder.hpp"
#include "market_tables/production_table.hpp"
#include "market_tables/writer.hpp"
#include "platform/watch.hpp"
#include "report/grid.hpp"
#include "report/report.hpp"
#include "study/market_run.hpp"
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

void print_result(const Digest& digest, const RunSummary& summary, const SolveCommand& command) {
  if (summary.status != Status::solved) fmt::print(stderr, "semistar: {}\n", summary.message);
  if (!digest.comparison_failure.empty())
    fmt::print(stderr, "semistar: the competitive market was not solved: {}\n", digest.comparison_failure);
  if (command.flags.quiet) return;
  fmt::print("{}\n", verdict_sentence(digest, summary));
  if (summary.status == Status::solved) {
    constexpr std::size_t most = 10;
    fmt::print("\n{}", price_grid(digest, most).text());
    if (digest.shown.size() == digest.commodities.size())
      fmt::print("\n{}", quantity_grid(digest, most).text());
    fmt::print("\n{}", profit_grid(digest, most).text());
    if (digest.binding_count > 0) {
      fmt::print("\nBinding: {} of {}\n{}", with_commas(digest.binding_count),
                 counted(digest.limit_count, "limit"), limit_grid(digest, 5).text());
    }
  }
  if (!command.out.empty()) fmt::print("\nTables and report.html are in {}\n", command.out);
}

}  // namespace

int solve_market(const SolveCommand& command) {
  const Stopwatch watch;
  const SolverFlags& flags = command.flags;
  ProgressLine progress(!flags.quiet && !flags.verbose);
  MarketRun run{.options = apply_flags(flags, market_options()),
                .compare_competitive = !command.compare.empty()};
  std::vector<std::filesystem::path> inputs;
  for (const auto& [table, path] : find_tables(command.input).tables) {
    inputs.push_back(path);
    if (table == "limits") run.limits_file = path.string();
  }
  PeriodSource source(MarketTables::read(command.input, flags.threads));
  print_warnings(source.warnings());
  run.start = read_start(command.start, source, inputs);
  const double reading = watch.seconds();

  catch_interrupts();
  std::optional<ResultTables> tables;
  if (!command.out.empty())
    tables.emplace(command.out, ResultTables::Layout{!source.periods().empty(), run.compare_competitive},
                   inputs, flags.threads);
  // SIGTERM is a request to go away, and not for what there is so far, unless that would replace nothing.
  const auto write = [&](const auto& work) {
    const auto is_cancelled = [&] { return terminated() && tables && tables->has_earlier_equilibrium(); };
    if (is_cancelled()) throw Halt{Status::interrupted};
    const Interruption sigterm(is_cancelled);
    const Watch heeding;
    work();
  };
  Digest digest(source.periods());
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    if (flags.verbose) {
      if (now.number == 0)
        fmt::print(stderr, "{}{} iter  step         length   residual\n",
                   shorten(source.name(digest.count), 60), source.periods().empty() ? "" : "\n");
      fmt::print(stderr, "{:5}  {:<9}  {:8.2g}  {:9.2e}\n", now.number, to_string(now.step), now.step_length,
                 now.residual);
    } else if (progress.is_due()) {
      progress.show(
          source.periods().empty()
              ? fmt::format("iteration {}, residual {:.1e}", now.number, now.residual)
              : fmt::format("period {} of {}", with_commas(digest.count + 1), with_commas(source.count())));
    }
    return true;
  };
  run.on_period = [&](Index period, const Market& market, const Equilibrium& equilibrium,
                      const Equilibrium* competitive) {
    if (progress.is_due() && source.periods().empty()) progress.show("writing the results");
    write([&] {
      digest.add(market, equilibrium, competitive);
      if (tables) tables->add(source.name(period), market, equilibrium, competitive);
    });
  };
  RunSummary summary;
  std::string moved;
  try {
    const Interruption signals(interrupted);
    summary = run_market(source, run);
    if (tables) write([&] { moved = tables->commit(summary, report_html(digest, summary)); });
  } catch (const Halt&) {
    progress.clear();
    fmt::print(stderr, "semistar: terminated; the earlier results in {} are as they were\n", command.out);
    return not_solved;
  }
  progress.clear();
  if (!moved.empty()) fmt::print(stderr, "semistar: {}\n", moved);
  if (flags.verbose) {
    fmt::print(stderr, "seconds: reading {:.3f}, solving {:.3f}, writing {:.3f}\n", reading,
               summary.solve_seconds, watch.seconds() - reading - summary.solve_seconds);
  }
  print_result(digest, summary, command);
  return summary.status == Status::solved ? success : not_solved;
}

int generate_market(const GenerateCommand& command) {
  write_market(random_market(command.firms, command.commodities, command.seed, command.paper),
               command.folder);
  fmt::print("A random market of {} and {} is in {}\n", counted(command.firms, "firm"),
             counted(command.commodities, "commodity", "commodities"), command.folder);
  return success;
}

}  // namespace semistar::cli
