#include "cli/terminal.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>

namespace semistar::cli {
namespace {

std::atomic<int> signal_seen = 0;

extern "C" void note_interrupt(int signal) { signal_seen = signal; }

}  // namespace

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

void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = note_interrupt;
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool interrupted() { return signal_seen != 0; }

bool terminated() { return signal_seen == SIGTERM; }

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    std::fprintf(stderr, "semistar: warning: %s\n", warning.c_str());
}

ProgressLine::ProgressLine(bool wanted) : enabled_(wanted && isatty(STDERR_FILENO) != 0) {}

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
