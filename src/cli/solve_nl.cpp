#include <fmt/core.h>

#include <algorithm>

#include "ampl/driver_options.hpp"
#include "cli/terminal.hpp"
#include "core/require.hpp"
#include "platform/files.hpp"
#include "platform/watch.hpp"

namespace semistar::cli {
namespace {

using detail::require;

ampl::Answer answer_for(const ampl::NlFile& file, const ampl::DriverOptions& options, std::FILE* log) {
  detail::catch_interrupts();
  const detail::Interruption signals(detail::interrupted);
  std::function<void(const std::string&)> print;
  if (options.verbose) print = [log](const std::string& line) { fmt::print(log, "{}\n", line); };
  ampl::Answer answer = ampl::solve_model(file, options.solver, options.leniency, print);
  if (options.warns_of_side_inequalities && !answer.warning.empty()) print_warnings({answer.warning});
  return answer;
}

}  // namespace

int serve_ampl(const std::vector<std::string>& arguments) {
  std::vector<std::string> rest = arguments;
  std::erase(rest, "-AMPL");
  require(!rest.empty(), "-AMPL needs a model: semistar model.nl -AMPL [key=value ...]");
  const ampl::NlFile file(detail::path_of(rest[0]));
  ampl::Answer answer;
  try {
    const ampl::DriverOptions options = ampl::read_driver_options({rest.begin() + 1, rest.end()});
    for (const std::string& note : options.notes) fmt::print("{}\n", note);
    answer = answer_for(file, options, stdout);
    using Cause = ampl::Refusal::Cause;
    if ((answer.refusal == Cause::side_inequalities && options.ends_script_at_side_inequalities) ||
        (answer.refusal == Cause::not_square && options.ends_script_if_not_square)) {
      fmt::print(stderr, "semistar: {}\n", answer.message);
      return not_solved;
    }
  } catch (const std::invalid_argument& error) {  // Clients show what is in the .sol file.
    answer.message = error.what();
  }
  const std::string message = fmt::format("semistar {}: {}", version(), answer.message);
  fmt::print("{}\n", message);
  std::fflush(stdout);
  file.write_solution(message, answer.values, static_cast<int>(answer.code));
  return success;
}

int solve_nl(const SolveCommand& command) {
  require(command.out.empty() && command.start.empty() && command.compare.empty() &&
              command.observed_prices.empty() && !command.screens && command.of_market == MarketFlags(),
          "--out, --start and --compare are for markets, as are --column and the flags that change a market; "
          "with -AMPL, a model's solution goes to its .sol file");
  const ampl::NlFile file(detail::path_of(command.input));
  ampl::DriverOptions options;
  options.solver = apply_flags(command.flags, options.solver);
  options.verbose = command.flags.verbose;
  const ampl::Answer answer = answer_for(file, options, stderr);
  if (answer.code != ampl::Code::solved) {
    fmt::print(stderr, "semistar: {}: {}\n", command.input, answer.message);
    return answer.refusal ? bad_input : not_solved;
  }
  if (command.flags.quiet) return success;
  std::size_t width = 8;
  for (int j = 0; j < answer.values.size(); ++j) width = std::max(width, file.variable_name(j).size());
  fmt::print("{}: {}\n\n{:<{}}  value\n", command.input, answer.message, "variable", width);
  for (int j = 0; j < answer.values.size(); ++j)
    fmt::print("{:<{}}  {:.12g}\n", file.variable_name(j), width, answer.values[j] + 0.0);
  return success;
}

}  // namespace semistar::cli
