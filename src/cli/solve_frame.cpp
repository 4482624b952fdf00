#include "cli/solve_frame.hpp"

#include <fmt/core.h>

#include "market_tables/sources.hpp"
#include "platform/files.hpp"
#include "tables/text/text.hpp"

namespace semistar::cli {

using detail::RunSummary;

SolveFrame::SolveFrame(const SolveCommand& command, Questions& questions, const detail::Stopwatch& watch)
    : command_(command),
      periods_(questions.tables().periods()),
      watch_(watch),
      reading_seconds_(watch.seconds()),
      progress_(!command.flags.quiet && !command.flags.verbose) {
  detail::catch_interrupts();
  if (command.out.empty()) return;
  results_ = detail::Results::open(detail::path_of(command.out), questions.tables().is_network(),
                                   questions.inputs());
  results_->require_room(questions.tables(), questions.model(), questions.asks_for_comparison());
}

void SolveFrame::show_iteration(const Iteration& now, Index period) {
  is_one_solve_ = period < 0 || periods_.empty();
  if (command_.flags.verbose) {
    if (now.number == 0)
      fmt::print(stderr, "{} iter  step         length   residual\n",
                 is_one_solve_ ? "" : detail::shorten(periods_[period], 60) + '\n');
    fmt::print(stderr, "{:5}  {:<9}  {:8.2g}  {:9.2e}\n", now.number, to_string(now.step), now.step_length,
               now.residual);
  } else if (progress_.is_due()) {
    progress_.show(is_one_solve_ ? fmt::format("iteration {}, residual {:.1e}", now.number, now.residual)
                                 : fmt::format("period {} of {}", detail::with_commas(period + 1),
                                               detail::with_commas(std::ssize(periods_))));
  }
}

void SolveFrame::write(const std::function<void()>& work) {
  if (progress_.is_due() && is_one_solve_) progress_.show("writing the results");
  const auto is_cancelled = [this] {
    return detail::terminated() && results_ && results_->has_earlier_equilibrium();
  };
  if (is_cancelled()) throw detail::Halt{Status::interrupted};
  const detail::Interruption sigterm(is_cancelled);
  const detail::Watch heeding;
  work();
}

std::optional<RunSummary> SolveFrame::run(const std::function<RunSummary()>& solve,
                                          const std::function<std::string(RunSummary&)>& report) {
  RunSummary summary;
  std::string note;
  try {
    const detail::Interruption signals(detail::interrupted);
    summary = solve();
    if (results_)
      write([&] {
        const std::string page = report(summary);
        note = results_->commit(summary, page);
      });
  } catch (const detail::Halt&) {
    progress_.clear();
    fmt::print(stderr, "semistar: terminated; the earlier results in {} are as they were\n", command_.out);
    return {};
  }
  progress_.clear();
  if (!note.empty()) fmt::print(stderr, "semistar: {}\n", note);
  if (command_.flags.verbose) {
    fmt::print(stderr, "seconds: reading {:.3f}, solving {:.3f}, writing {:.3f}\n", reading_seconds_,
               summary.solve_seconds, watch_.seconds() - reading_seconds_ - summary.solve_seconds);
  }
  return summary;
}

int SolveFrame::conclude(const RunSummary& summary, std::string_view verdict,
                         const std::function<void()>& print_tables) const {
  const bool is_solved = summary.status == Status::solved;
  if (!is_solved) fmt::print(stderr, "semistar: {}\n", summary.message);
  if (!summary.comparison_failure.empty())
    fmt::print(stderr, "semistar: the competitive market was not solved: {}\n", summary.comparison_failure);
  if (!command_.flags.quiet) {
    fmt::print("{}\n", verdict);
    if (is_solved) print_tables();
    if (!command_.out.empty())
      fmt::print(
          "\n{} are in {}\n",
          detail::names_workbook(detail::path_of(command_.out)) ? "The results" : "Tables and report.html",
          command_.out);
  }
  return is_solved ? success : not_solved;
}

}  // namespace semistar::cli
