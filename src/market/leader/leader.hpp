#pragma once

#include "market/sparse/game.hpp"

namespace semistar::detail {

/// The leader's mean output, and its profit.
using ProfitCurve = std::vector<std::pair<double, double>>;

struct LeadersChoice {
  Result result;  ///< The followers' equilibrium, with the leader's amounts in it.
  bool is_global = false;

  /// From the least that it can make, through its choice, to what it would make as a price taker.
  std::function<ProfitCurve()> curve{};
};

/// Where the followers' prices are not unique, the leader gets those that it could secure by holding back a
/// trifle. Afterwards the game holds the leader's amounts fixed. Throws InputError as `solve_game` does.
LeadersChoice lead(const std::shared_ptr<Game>& game, const Options& options);

/// For a market of products, where it sets its prices first. Nothing is proved. `point` is filled.
LeadersChoice lead_on_prices(const Model& model, const PeriodPtr& period, const Options& options,
                             NetworkPoint& point);

}  // namespace semistar::detail
