#include "cli/terminal.hpp"

#include <cstdio>

namespace semistar::cli {

Options apply_flags(const SolverFlags& flags, Options defaults) {
  defaults.method = method_from_string(flags.method);
  defaults.fallback = method_from_string(flags.fallback);
  defaults.paper = flags.paper;
  defaults.tolerance = flags.tolerance.value_or(defaults.tolerance);
  defaults.max_iterations = flags.max_iterations;
  defaults.time_limit = flags.time_limit.value_or(infinity);
  defaults.threads = flags.threads;
  return defaults;
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    std::fprintf(stderr, "semistar: warning: %s\n", warning.c_str());
}

ProgressLine::ProgressLine(bool wanted) : enabled_(wanted && detail::errors_go_to_terminal()) {}

void ProgressLine::show(const std::string& text) {
  std::fprintf(stderr, "\r%s\033[K", text.c_str());
  shown_ = true;
  next_ = watch_.seconds() + 0.1;
}

void ProgressLine::clear() {
  if (shown_) std::fputs("\r\033[K", stderr);
  shown_ = false;
}

}  // namespace semistar::cli
