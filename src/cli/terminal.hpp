#pragma once

#include <string>

#include "cli/commands.hpp"
#include "platform/stopwatch.hpp"
#include "platform/system/terminal.hpp"
#include "semistar/options.hpp"

namespace semistar::cli {

/// The defaults with the flags laid over them.
Options apply_flags(const SolverFlags& flags, Options defaults);

void print_warnings(const std::vector<std::string>& warnings);

/// One line on standard error that is rewritten as work goes on, if that is a terminal.
class ProgressLine {
 public:
  explicit ProgressLine(bool wanted);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { clear(); }

  /// Short work shows nothing, and long work ten lines a second.
  [[nodiscard]] bool is_due() const { return enabled_ && watch_.seconds() >= next_; }
  void show(const std::string& text);
  void clear();

 private:
  bool enabled_;
  bool shown_ = false;
  double next_ = 0.2;
  detail::Stopwatch watch_;
};

}  // namespace semistar::cli
