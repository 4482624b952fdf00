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
};

struct SolveCommand {
  std::string input;
  std::string out;
  std::string start;
  std::string compare;
  std::string observed_prices;
  std::optional<double> conduct;
  std::vector<std::string> mergers;
  std::vector<std::string> columns;
  CaseFlags of_case;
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
  std::vector<std::string> mergers;
  std::vector<std::string> columns;
  std::optional<double> conduct;
  CaseFlags of_case;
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

}  // namespace semistar::cli
