#include "platform/system/terminal.hpp"

#include <windows.h>

#include <atomic>
#include <cstdlib>

namespace semistar::detail {
namespace {

std::atomic<bool> interrupt_seen = false;

/// FALSE passes the event on to the handler that ends the process.
BOOL WINAPI note_interrupt(DWORD event) {
  return (event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT) && !interrupt_seen.exchange(true) ? TRUE
                                                                                                : FALSE;
}

}  // namespace

// Arguments and the file names of C libraries are UTF-8 already, by the program's manifest.
void prepare_program() {
  static const UINT before = GetConsoleOutputCP();
  if (before != CP_UTF8 && SetConsoleOutputCP(CP_UTF8) != 0) std::atexit([] { SetConsoleOutputCP(before); });
}

bool errors_go_to_terminal() {
  HANDLE errors = GetStdHandle(STD_ERROR_HANDLE);
  DWORD mode = 0;
  return GetConsoleMode(errors, &mode) != 0 &&
         SetConsoleMode(errors, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

void catch_interrupts() {
  [[maybe_unused]] static const BOOL once = SetConsoleCtrlHandler(note_interrupt, TRUE);
}

bool interrupted() { return interrupt_seen; }

bool terminated() { return false; }

}  // namespace semistar::detail
