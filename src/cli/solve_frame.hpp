#pragma once

#include "cli/questions.hpp"
#include "cli/terminal.hpp"
#include "platform/watch.hpp"
#include "study/output/results.hpp"

namespace semistar::cli {

/// What a `solve` of any market has around it: the output folder, signals, and the lines on its progress.
class SolveFrame {
 public:
  SolveFrame(const SolveCommand& command, Questions& questions, const detail::Stopwatch& watch);

  /// Null without `--out`.
  detail::Results* results() { return results_.get(); }

  /// `period` is the one at hand, or −1 if there is only one solve.
  void show_iteration(const Iteration& now, Index period);

  void show_progress(const std::string& text) {
    if (progress_.is_due()) progress_.show(text);
  }

  /// Runs work that records results. SIGTERM is a request to go away, and not for what there is so far,
  /// unless that would replace nothing. So it may throw Halt.
  void write(const std::function<void()>& work);

  /// Solves, and commits with the `report`, which may add to the summary. Nothing if SIGTERM ended it.
  std::optional<detail::RunSummary> run(const std::function<detail::RunSummary()>& solve,
                                        const std::function<std::string(detail::RunSummary&)>& report);

  /// Prints the failures, and unless it is to be quiet the verdict and the tables. Returns the exit status.
  int conclude(const detail::RunSummary& summary, std::string_view verdict,
               const std::function<void()>& print_tables) const;

 private:
  const SolveCommand& command_;
  std::vector<std::string> periods_;
  const detail::Stopwatch& watch_;
  double reading_seconds_;
  ProgressLine progress_;
  std::unique_ptr<detail::Results> results_;
  bool is_one_solve_ = false;
};

}  // namespace semistar::cli
