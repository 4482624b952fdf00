#pragma once

#include <map>
#include <string>
#include <vector>

#include "semistar/market.hpp"

namespace semistar::detail {

/// The outcome of solving a market, over all of its periods: the content of summary.json.
struct RunSummary {
  Method method = Method::automatic;
  Status status = Status::solved;
  std::string message{};
  Index unknowns = 0;    ///< The most in any period.
  Index iterations = 0;  ///< In all periods.
  double residual = 0;   ///< The largest.
  double solve_seconds = 0;
  Index periods = 0;  ///< 0 for a market without periods.
  Index periods_solved = 0;
  std::string stopped_at{};
  std::string leader{};
  bool is_global = true;  ///< The leader's choice, in all periods.
  // These are not in the file.
  bool keeps_all_history = false;  ///< Else it is only that of the game that took longest.
  std::vector<Iteration> history{};
  Index first_game_in_history = 0;
  std::string comparison_failure{};  ///< Why the price takers' market was not solved.

  std::vector<std::string> warnings{};
  std::vector<std::string> findings{};
  std::map<std::string, std::string> comparison{};  ///< What "before" and "after" stand for.
  std::map<std::string, double> fit{};
  std::string earlier_results{};  ///< The subfolder to which they were moved, if any.
  std::map<std::string, std::string>
      fingerprints{};  ///< Of the other files, by which a later run knows them.

  /// Counts the next period in, or the whole market if `names` is empty. Returns whether its point
  /// belongs in the tables: an unsolved one does only if it is the best attempt at a whole market.
  bool add(const std::vector<std::string>& names, const Result& result);

  [[nodiscard]] std::string json() const;
};

}  // namespace semistar::detail
