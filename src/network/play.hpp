#pragma once

#include "network/game.hpp"

namespace semistar::detail {

/// Periods that were solved together. Both lists are empty unless the result is solved.
struct Stretch {
  Result result;
  std::vector<Period> periods;
  std::vector<NetworkPoint> points;
};

/// Solves a network's games in turn, each from the one before.
class Play {
 public:
  Play(const Network::Model& model, Conduct conduct) : model_(model), conduct_(conduct), walk_(model) {}

  [[nodiscard]] bool is_over() const { return solved_ == model_.period_count(); }

  /// It is not to be called again after a failure.
  Stretch next(const Options& options);

 private:
  const Network::Model& model_;
  Conduct conduct_;
  PeriodWalk walk_;
  Solver solver_;
  Vector latest_;
  Index solved_ = 0;
};

}  // namespace semistar::detail
