#include <fmt/core.h>

#include "cli/questions.hpp"
#include "cli/solve_frame.hpp"
#include "market/generate.hpp"
#include "market/totals/stationary.hpp"
#include "market_tables/result_reader.hpp"
#include "market_tables/sources.hpp"
#include "market_tables/starter.hpp"
#include "market_tables/writer.hpp"
#include "platform/files.hpp"
#include "report/digest_grids.hpp"
#include "report/report.hpp"
#include "study/market_run.hpp"
#include "study/output/finding_tables.hpp"
#include "study/output/result_tables.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::cli {
namespace {

using namespace detail;

constexpr std::size_t most_printed_rows = 10;

/// `--start` is a number or a production table; the latter is added to `inputs`.
Vector start_from(const std::string& start, const Model& model, std::vector<std::filesystem::path>& inputs) {
  if (start.empty()) return {};
  if (double value = 0; parse_plain_number(start, value) && std::isfinite(value))
    return Vector::Constant(std::ssize(model.period(0)->market.supply), value);
  return read_start(model, inputs.emplace_back(path_of(start)));
}

void print_results(const Digest& digest, const Findings& findings) {
  const auto print = [](const Grid& grid) {
    if (grid.rows.size() > 1) fmt::print("\n{}", grid.text());
  };
  const auto say = [](const std::string& sentence) {
    if (!sentence.empty()) fmt::print("\n{}\n", sentence);
  };
  const Model& model = digest.model;
  print(calibration_grid(findings, most_printed_rows));
  print(price_grid(digest, most_printed_rows));
  if (digest.shown.size() == digest.zones.size() && !model.logit)
    print(quantity_grid(digest, most_printed_rows));
  print(profit_grid(digest, most_printed_rows));
  if (digest.binding_count > 0) {
    fmt::print("\nBinding: {} of {}\n{}", with_commas(digest.binding_count),
               counted(digest.limit_count, "limit"), limit_grid(digest, most_printed_rows / 2).text());
  }
  print(investment_grid(digest, most_printed_rows));
  print(line_grid(digest, most_printed_rows / 2, findings.ambiguity.lines));
  print(cap_grid(digest, most_printed_rows, findings.ambiguity.caps));
  if (!model.lines.empty() || !model.caps.empty()) print(welfare_grid(digest));
  print(withholding_grid(findings));
  print(stage_grid(findings));
  if (findings.withholding) say(sentence_on_pivotal_firms(findings));
  for (const auto sentence :
       {sentence_on_ambiguity, sentence_on_zones, sentence_on_withholding, sentence_on_leader})
    say(sentence(findings));
  if (findings.fit) say(sentence_on(*findings.fit));
  if (findings.merger) say(sentence_on_assumptions(*findings.merger));
  if (findings.other && findings.comparison()) say(sentence_on_scenario(findings));
}

int answer(const SolveCommand& command, Questions& questions, const Stopwatch& watch) {
  const Model& model = questions.model();
  const int threads = command.flags.threads;
  Findings& findings = questions.findings();
  MarketRun run{.options = questions.options(),
                .start = start_from(command.start, model, questions.inputs()),
                .compare_competitive = questions.asks_for_competitive()};
  Digest digest(model);
  SolveFrame frame(command, questions, watch);
  const std::vector<std::string> warnings = questions.tables().warnings();
  questions.forget_tables();
  std::optional<ResultTables> files;
  if (frame.results() != nullptr) files.emplace(model, run.compare_competitive, *frame.results(), threads);
  run.options.callback = [&](const Iteration& now, const Vector& /*x*/) {
    frame.show_iteration(now, model.has_foresight ? -1 : digest.count);
    return true;
  };
  Context context(model.period(0)->market.supply.size() > large_market ? threads : 1);
  const auto take = [&](const Outcome& outcome, const Outcome* competitive) {
    // The files come first, so that the disk takes them while the rest is done.
    if (files) files->add(outcome, competitive);
    context.parallel_for(2, [&](Index task, int /*thread*/) {
      if (task == 1) digest.add(outcome, competitive);
      if (task == 0 && questions.needs_findings()) findings.add(outcome, competitive);
    });
  };
  run.on_game = [&](Stretch& actual, Stretch& competitive) {
    frame.write([&] { for_outcomes(model, actual, competitive, threads, take); });
  };
  const auto solve_all = [&] {
    RunSummary summary = run_market(model, run);
    summary.warnings = warnings;
    findings.is_global = summary.is_global;
    if (summary.status == Status::solved)
      questions.solve_other_markets([&](const std::string& text) { frame.show_progress(text); });
    return summary;
  };
  const auto summary = frame.run(solve_all, [&](RunSummary& so_far) {
    add_finding_tables(findings, *frame.results(), threads);
    add_findings(findings, so_far);
    return report_html(digest, findings, so_far);
  });
  if (!summary) return not_solved;
  const int status =
      frame.conclude(*summary, verdict_sentence(digest, *summary), [&] { print_results(digest, findings); });
  if (!findings.other || findings.other->failure.empty()) return status;
  fmt::print(stderr, "semistar: {} was not solved: {}\n", findings.other->label, findings.other->failure);
  return not_solved;
}

}  // namespace

int solve_market(const SolveCommand& command) {
  const Stopwatch watch;
  try {
    Questions questions(command);
    return answer(command, questions, watch);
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
