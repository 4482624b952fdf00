#pragma once

// For a program, not for a library within another's program.
namespace semistar::detail {

/// Call it first. Output is then shown as UTF-8, and a full quota fails a write instead of ending the
/// process.
void prepare_program();

/// Whether standard error is a terminal that can rewrite a line.
bool errors_go_to_terminal();

/// After this, the first Ctrl-C or SIGTERM only makes `interrupted()` true, and a second ends the process.
void catch_interrupts();
bool interrupted();

/// Whether that signal was SIGTERM.
bool terminated();

}  // namespace semistar::detail
