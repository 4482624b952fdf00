#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "ampl/answer.hpp"
#include "cli/terminal.hpp"
#include "core/require.hpp"
#include "io/number.hpp"
#include "io/text.hpp"

namespace semistar::cli {
namespace {

using detail::require;

/// The words of "key=value key value key="some text"", without the quotes and equals signs.
std::vector<std::string> split_settings(std::string_view text) {
  std::vector<std::string> words;
  constexpr std::string_view gaps = " \t\r\n=";
  while (text.find_first_not_of(gaps) != std::string_view::npos) {
    text.remove_prefix(text.find_first_not_of(gaps));
    const bool is_quoted = text[0] == '"' || text[0] == '\'';
    const std::size_t end =
        std::min(is_quoted ? text.find(text[0], 1) : text.find_first_of(gaps), text.size());
    words.emplace_back(text.substr(is_quoted ? 1 : 0, is_quoted ? end - 1 : end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return words;
}

/// PATH's options that tune its own algorithm. A script that sets them still runs.
bool is_path_tuning(std::string_view key) {
  constexpr std::array prefixes{"crash_",     "nms",      "lemke_",         "output_",
                                "proximal_",  "restart_", "minor_",         "cumulative_",
                                "gradient_",  "merit_",   "preprocess",     "logfile",
                                "statusfile", "optfile",  "factorization_", "return_best"};
  return std::any_of(prefixes.begin(), prefixes.end(),
                     [key](const char* prefix) { return key.starts_with(prefix); });
}

void apply_setting(const std::string& given_key, const std::string& value, SolverFlags& flags) {
  const std::string key = detail::normalize(given_key);
  const auto number = [&] {
    double result = 0;
    require(detail::parse_plain_number(value, result) && result >= 0,
            "option {} is \"{}\", but must be a number of at least 0", key, value);
    return result;
  };
  const auto count = [&] { return static_cast<int>(std::min(number(), 2e9)); };
  const auto yes = [&] {
    return value == "yes" || value == "true" || value == "True" ||
           (value != "no" && value != "false" && value != "False" && number() != 0);
  };
  if (key == "tol" || key == "convergence_tolerance") {
    flags.tolerance = number();
  } else if (key == "max_iterations" || key == "major_iteration_limit") {
    flags.max_iterations = count();
  } else if (key == "time_limit") {
    flags.time_limit = number();
  } else if (key == "threads") {
    flags.threads = count();
  } else if (key == "method" || key == "fallback") {
    (key == "method" ? flags.method : flags.fallback) = value;
  } else if (key == "verbose" || key == "output") {
    flags.verbose = yes();
  } else if (is_path_tuning(key)) {
    fmt::print("Option {} is for PATH, and has no effect here.\n", key);
  } else if (key != "wantsol") {
    const std::vector<std::string> known{"tol",    "max_iterations", "time_limit", "threads",
                                         "method", "fallback",       "verbose"};
    throw std::invalid_argument(
        fmt::format("unknown option {}{}", detail::in_quotes(given_key), detail::suggestion(key, known)));
  }
}

SolverFlags read_settings(const std::vector<std::string>& arguments) {
  const char* environment =
      std::getenv("semistar_options");  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
  std::string text = environment != nullptr ? environment : "";
  for (const std::string& argument : arguments) text += ' ' + argument;
  const std::vector<std::string> words = split_settings(text);
  require(words.size() % 2 == 0, "options must be pairs of key=value, but are{}", text);
  SolverFlags flags;
  for (std::size_t k = 0; k < words.size(); k += 2) apply_setting(words[k], words[k + 1], flags);
  return flags;
}

ampl::Answer answer_for(const ampl::NlFile& file, const SolverFlags& flags, std::FILE* log) {
  Options options = apply_flags(flags, ampl::model_options());
  catch_interrupts();
  options.callback = [](const Iteration&, const Vector&) { return !interrupted(); };
  const auto print = [log](const std::string& line) { fmt::print(log, "{}\n", line); };
  return flags.verbose ? ampl::solve_model(file, options, print) : ampl::solve_model(file, options, {});
}

}  // namespace

int serve_ampl(const std::vector<std::string>& arguments) {
  std::vector<std::string> rest = arguments;
  std::erase(rest, "-AMPL");
  require(!rest.empty(), "-AMPL needs a model: semistar model.nl -AMPL [key=value ...]");
  const ampl::NlFile file(rest[0]);
  ampl::Answer answer;
  try {
    answer = answer_for(file, read_settings({rest.begin() + 1, rest.end()}), stdout);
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
  require(
      command.out.empty() && command.start.empty() && command.compare.empty(),
      "--out, --start and --compare are for markets; with -AMPL, a model's solution goes to its .sol file");
  const ampl::NlFile file(command.input);
  const ampl::Answer answer = answer_for(file, command.flags, stderr);
  if (answer.code != ampl::Code::solved) {
    fmt::print(stderr, "semistar: {}: {}\n", command.input, answer.message);
    return answer.refused ? bad_input : not_solved;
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
