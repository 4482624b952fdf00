#pragma once

#include "market/judge/judge.hpp"

namespace semistar::detail {

/// Judges a market's games in turn, each with the quantities before as its `previous`.
class Examiner {
 public:
  /// A point without prices stands for its quantities, where those tell all.
  using PointOf = std::function<NetworkPoint(const Period&)>;

  Examiner(const Model& model, double tolerance, int threads);

  Verdict next(const PointOf& point_of);

 private:
  const Model& model_;
  double tolerance_;
  int threads_;
  PeriodWalk walk_{model_};
};

}  // namespace semistar::detail
