#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// What the command line asks for. Each command returns its exit status, and throws for bad input.
namespace semistar::cli {

enum ExitStatus { success = 0, not_solved = 1, bad_input = 2 };

/// Unset values take the defaults of the kind of problem.
struct SolverFlags {
  std::string method = "auto";
  std::string fallback = "pm";
  bool paper = false;
  std::optional<double> tolerance;
  std::optional<int> max_iterations;
  std::optional<double> time_limit;
  int threads = 0;
  bool verbose = false;
  bool quiet = false;
};

/// What makes a market of a MATPOWER case.
struct CaseFlags {
  std::string owners;
  std::optional<double> elasticity;

  bool operator==(const CaseFlags&) const = default;
};

/// What says which market is meant. `check` needs them as `solve` had them.
struct MarketFlags {
  std::vector<std::string> columns;
  std::vector<std::string> mergers;
  std::string saving;
  std::vector<std::string> divestitures;
  std::string leader;
  std::vector<std::string> caps;
  std::optional<double> conduct;
  double elasticity_factor = 1;
  CaseFlags of_case;

  bool operator==(const MarketFlags&) const = default;
};

struct SolveCommand {
  std::string input;
  std::string out;
  std::string start;
  std::string compare;
  std::string observed_prices;
  bool screens = false;
  MarketFlags of_market;
  SolverFlags flags;
};

struct GenerateCommand {
  std::string folder;
  std::int64_t firms = 0;
  std::int64_t commodities = 0;
  std::uint64_t seed = 1;
  bool paper = false;
};

struct NewCommand {
  std::string path;
  bool network = false;
};

struct ConvertCommand {
  std::string input;
  std::string path;
  CaseFlags of_case;
};

struct CheckCommand {
  std::string market;
  std::string results;
  MarketFlags of_market;
  double tolerance = 1e-8;
  int threads = 0;
};

int solve_market(const SolveCommand& command);
int generate_market(const GenerateCommand& command);
int new_market(const NewCommand& command);
int convert_case(const ConvertCommand& command);
int check_market(const CheckCommand& command);
int solve_nl(const SolveCommand& command);

/// `semistar STUB -AMPL key=value …`, without the program's name.
int serve_ampl(const std::vector<std::string>& arguments);

/// The commands on .nl files, which the page lacks.
struct ModelCommands {
  int (*solve)(const SolveCommand& command);
  int (*serve)(const std::vector<std::string>& arguments);
};

/// Parses the arguments after the program's name, and runs the command. It prints errors, and throws nothing.
int run_program(const std::vector<std::string>& arguments, const ModelCommands& models);

}  // namespace semistar::cli
