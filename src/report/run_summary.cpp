#include "report/run_summary.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "tables/text/text.hpp"

namespace semistar::detail {

bool RunSummary::add(const std::vector<std::string>& names, const Result& result) {
  status = result.status;
  if (keeps_all_history) {
    history.insert(history.end(), result.history.begin(), result.history.end());
  } else if (result.history.size() > history.size()) {
    history = result.history;
    first_game_in_history = periods_solved;
  }
  iterations += result.iterations;
  // A period that was cut short before its first point has no residual to add.
  if (names.empty() || !result.history.empty()) residual = std::max(residual, result.residual);
  solve_seconds += result.seconds.total;
  periods = std::ssize(names);
  if (names.empty()) {
    message = result.message;
    return status != Status::no_equilibrium && result.residual < infinity;
  }
  if (!result.solved()) {
    stopped_at = names[periods_solved];
    message = fmt::format("stopped at period {}, with {} of {} periods done: {}", in_quotes(stopped_at),
                          with_commas(periods_solved), with_commas(periods), result.message);
    return false;
  }
  if (++periods_solved == periods) {
    message = fmt::format(
        "solved all {} periods in {:.1f} iterations each on average, with residual at most {:.2g}",
        with_commas(periods), static_cast<double>(iterations) / static_cast<double>(periods), residual);
  }
  return true;
}

std::string RunSummary::json() const {
  nlohmann::ordered_json fields{{"status", to_string(status)},   {"message", message},
                                {"method", to_string(method)},   {"unknowns", unknowns},
                                {"iterations", iterations},      {"residual", residual},
                                {"solve_seconds", solve_seconds}};
  if (periods > 0) {
    fields["periods"] = periods;
    fields["periods_solved"] = periods_solved;
  }
  if (!stopped_at.empty()) fields["stopped_at"] = stopped_at;
  if (!leader.empty() && status == Status::solved)
    fields["leader"] = {{"firm", leader}, {"is_global", is_global}};
  fields["warnings"] = warnings;
  if (!findings.empty()) fields["findings"] = findings;
  if (!comparison.empty()) fields["comparison"] = comparison;
  if (!fit.empty()) fields["fit"] = fit;
  if (!earlier_results.empty()) fields["earlier_results"] = earlier_results;
  fields["files"] = fingerprints;
  fields["format"] = 1;
  return fields.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

}  // namespace semistar::detail
