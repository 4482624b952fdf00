#include <CLI/CLI.hpp>
#include <filesystem>
#include <iostream>

#include "cli/cases.hpp"
#include "platform/files.hpp"

namespace semistar::cli {
namespace {

CLI::Validator at_least(double least, bool or_equal) {
  const std::string rule = (or_equal ? "at least " : "above ") + std::to_string(static_cast<int>(least));
  return {[=](const std::string& text) {
            double value = 0;
            const bool sound =
                CLI::detail::lexical_cast(text, value) && (value > least || (or_equal && value == least));
            return sound ? std::string()
                         : "is " + text + ", but must be a number " + (or_equal ? "of " : "") + rule;
          },
          ""};
}

void add_case_flags(CLI::App& app, CaseFlags& flags) {
  app.add_option("--owners", flags.owners, "For a case: a table with the columns firm, and generator or bus")
      ->type_name("FILE");
  app.add_option("--elasticity", flags.elasticity, "For a case: of each load, at its competitive price");
}

void add_market_flags(CLI::App& app, MarketFlags& command) {
  app.add_option("--column", command.columns, "Say which column a heading of yours is; may repeat")
      ->type_name("THEIRS=ours")
      ->allow_extra_args(false);
  app.add_option("--merge", command.mergers, "Put these firms under one owner; may repeat")
      ->type_name("A,B")
      ->allow_extra_args(false);
  app.add_option("--saving", command.saving, "Cut the merging firms' marginal costs by this share")
      ->type_name("5%");
  app.add_option("--divest", command.divestitures,
                 "After the merger, sell a plant, store or product; may repeat")
      ->type_name("NAME=BUYER")
      ->allow_extra_args(false);
  app.add_option("--leader", command.leader, "Let this firm choose first, and foresee all responses")
      ->type_name("FIRM");
  app.add_option("--cap", command.caps, "Change a cap's max, or a tax; may repeat")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  app.add_option("--scale-elasticity", command.elasticity_factor,
                 "Multiply the elasticity of demand at the equilibrium")
      ->type_name("FACTOR")
      ->check(at_least(0, false));
  app.add_option("--conduct", command.conduct, "Of all firms that are no price takers")
      ->check(at_least(0, true));
  add_case_flags(app, command.of_case);
}

CLI::App* add_solve(CLI::App& app, SolveCommand& command) {
  CLI::App* solve = app.add_subcommand("solve", "Compute the equilibrium of a market, or solve an .nl model");
  SolverFlags& flags = command.flags;
  solve
      ->add_option("MARKET", command.input,
                   "A folder or zip of CSV tables, a workbook.xlsx, a MATPOWER case.m or a model.nl")
      ->required();
  solve
      ->add_option("--out", command.out,
                   "Write the tables, summary.json and report.html here, or one workbook")
      ->type_name("DIR|FILE.xlsx");
  solve
      ->add_option("--compare", command.compare,
                   "Also solve with all firms as price takers, or another market")
      ->type_name("competitive|MARKET");
  add_market_flags(*solve, command.of_market);
  solve->add_flag("--screen", command.screens,
                  "Find what each large firm would gain by leading, and do all tests however long they take");
  solve
      ->add_option("--fit-conduct", command.observed_prices,
                   "First find the conduct that explains observed prices best")
      ->type_name("PRICE|FILE")
      ->excludes("--conduct");
  solve->add_option("--method", flags.method, "Default: auto")
      ->check(
          CLI::IsMember({"auto", "interior", "newton", "heuristic", "hybrid", "fb", "dr", "pm", "agraal"}));
  solve->add_option("--fallback", flags.fallback, "Of the method hybrid. Default: pm")
      ->check(CLI::IsMember({"fb", "dr", "pm"}));
  solve->add_flag("--paper", flags.paper, "Take the paper's scalar metric and its stopping rule");
  solve->add_option("--start", command.start, "One value for all quantities, or a production.csv")
      ->type_name("VALUE|FILE");
  solve->add_option("--tol", flags.tolerance, "Default: 1e-10 of the prices; 1e-6 for a model")
      ->check(at_least(0, false));
  solve->add_option("--max-iterations", flags.max_iterations, "In each period")->check(at_least(0, true));
  solve->add_option("--time-limit", flags.time_limit, "Seconds, for all periods together")
      ->check(at_least(0, true));
  solve->add_option("--threads", flags.threads, "Default: one for each core")->check(CLI::Range(0, 1024));
  solve->add_flag("--verbose", flags.verbose, "Show each iteration");
  solve->add_flag("--quiet", flags.quiet, "Print only errors and warnings");
  return solve;
}

CLI::App* add_generate(CLI::App& app, GenerateCommand& command) {
  CLI::App* generate = app.add_subcommand("generate", "Write a random market of the paper's family");
  generate->add_option("DIR", command.folder, "The folder for its tables")->required();
  generate->add_option("--firms", command.firms)->required()->check(at_least(1, true));
  generate->add_option("--commodities", command.commodities)->required()->check(at_least(1, true));
  generate->add_option("--seed", command.seed, "Default: 1")->check(at_least(0, true));
  generate->add_flag("--paper", command.paper, "Allow negative output, as the paper does");
  return generate;
}

CLI::App* add_new(CLI::App& app, NewCommand& command) {
  CLI::App* fresh = app.add_subcommand("new", "Write a small market to edit, with each column explained");
  fresh->add_option("PATH", command.path, "A folder, or a workbook.xlsx")->required();
  fresh->add_flag("--network", command.network, "With nodes, lines, storage and periods");
  return fresh;
}

CLI::App* add_convert(CLI::App& app, ConvertCommand& command) {
  CLI::App* convert = app.add_subcommand("convert", "Write a MATPOWER case as a market's tables");
  convert->add_option("CASE", command.input, "A case.m")->required();
  convert->add_option("PATH", command.path, "A folder, or a workbook.xlsx")->required();
  add_case_flags(*convert, command.of_case);
  return convert;
}

void add_check(CLI::App& app, CheckCommand& command) {
  CLI::App* check = app.add_subcommand("check", "Judge a production.csv by each firm's best reply");
  check->add_option("MARKET", command.market, "A folder of CSV tables, a workbook or a MATPOWER case")
      ->required();
  check->add_option("DIR", command.results, "A production.csv, its folder, or a workbook of results")
      ->required();
  add_market_flags(*check, command.of_market);
  check
      ->add_option("--tol", command.tolerance,
                   "The share of its turnover that a firm may gain. Default: 1e-8")
      ->check(at_least(0, false));
  check->add_option("--threads", command.threads, "Default: one for each core")->check(CLI::Range(0, 1024));
}

int run(const std::vector<std::string>& arguments, const ModelCommands& models) {
  if (std::find(arguments.begin(), arguments.end(), "-AMPL") != arguments.end())
    return models.serve(arguments);

  CLI::App app("Market equilibria and complementarity problems, by the SCD semismooth* Newton method",
               "semistar");
  app.allow_windows_style_options(false);  // /data/market is a path there too.
  app.set_version_flag("-v,--version", "semistar " SEMISTAR_VERSION);
  app.footer(
      "As a solver for Pyomo, or for any .nl file:  semistar model.nl -AMPL [key=value ...]\n"
      "Exit status: 0 solved or the check holds, 1 not solved, 2 bad input or usage.");
  app.require_subcommand(0, 1);
  SolveCommand solve;
  GenerateCommand generate;
  CheckCommand check;
  NewCommand fresh;
  ConvertCommand convert;
  const CLI::App* new_app = add_new(app, fresh);
  const CLI::App* solve_app = add_solve(app, solve);
  const CLI::App* generate_app = add_generate(app, generate);
  const CLI::App* convert_app = add_convert(app, convert);
  add_check(app, check);
  try {
    app.parse(std::vector(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? success : bad_input;
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return bad_input;
  }
  if (new_app->parsed()) return new_market(fresh);
  if (generate_app->parsed()) return generate_market(generate);
  if (convert_app->parsed()) return convert_case(convert);
  if (!solve_app->parsed()) return check_market(check);
  const bool is_model =
      solve.input.ends_with(".nl") && !std::filesystem::is_directory(detail::path_of(solve.input));
  if (is_model) case_options(solve.of_market.of_case, solve.input);
  return is_model ? models.solve(solve) : solve_market(solve);
}

}  // namespace

int run_program(const std::vector<std::string>& arguments, const ModelCommands& models) {
  try {
    const int status = run(arguments, models);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
      throw std::runtime_error("standard output cannot be written");
    return status;
  } catch (const std::bad_alloc&) {
    std::cerr << "semistar: there is not enough memory\n";
    return not_solved;
  } catch (const std::exception& error) {
    std::cerr << "semistar: " << error.what() << '\n';
    return bad_input;
  }
}

}  // namespace semistar::cli
