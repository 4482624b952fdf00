#include "platform/system/terminal.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>

namespace semistar::detail {
namespace {

std::atomic<int> signal_seen = 0;

void note_interrupt(int signal) { signal_seen = signal; }

}  // namespace

void prepare_program() { std::signal(SIGXFSZ, SIG_IGN); }

bool errors_go_to_terminal() {
#ifdef __EMSCRIPTEN__
  return true;  // The page shows the progress line.
#else
  return isatty(STDERR_FILENO) != 0;
#endif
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

}  // namespace semistar::detail
