#pragma once

#include "market/judge/price_effect.hpp"
#include "market/model/statement.hpp"

namespace semistar::detail {

/// Moving it from x to z gains margin·(z − x), and for each of its hours the price effect less the rise in
/// costs and less the friction on |z − x|. The friction keeps rounding from passing for a gain.
struct Decision {
  double x = 0;
  Interval range{-infinity, infinity};
  double hours = 1;
  double size = 1;  ///< Of a large move.
  double friction = 0;
  double margin = 0;
  Kink kink{};
  const Market::Supply* rising_cost = nullptr;
  Plants steps{};
  PriceEffect effect{};

  /// These two leave out the price effect. The slope is that to the right.
  [[nodiscard]] double gain(double z) const;
  [[nodiscard]] double slope(double z) const;

  /// But for its kinks.
  [[nodiscard]] bool is_straight() const { return rising_cost == nullptr && effect.is_none(); }

  /// Whether no move pays, as far as the slopes at x can prove it.
  [[nodiscard]] bool rests() const;
};

using Terms = std::vector<std::pair<int, double>>;

/// Σ coefficient·(z − x) must lie in the range, which holds 0. The terms are in the order of the decisions.
struct OwnRule {
  Terms terms;
  Interval range{0, 0};
};

/// Decisions of one owner, and the rules that tie them.
struct Plan {
  std::vector<Decision> decisions;
  std::vector<OwnRule> rules;
};

/// The most that another plan gains lies between `found` and `bound`.
struct Reply {
  double found = 0;
  double bound = 0;
  bool is_concave = true;  ///< Then the two differ only by the errors of a solve.
  Vector z{};              ///< What gains `found`, if that is anything.
};

/// Given any prices for the rules, each decision can be taken alone, and by weak duality the sum of their
/// best gains bounds the true one. A solve only proposes those prices, so its errors cannot hide a gain.
/// Where revenue is not concave, its envelope stands in, and the ranges are split until the bound is
/// `negligible` or is reached.
Reply best_reply(Plan plan, double negligible);

}  // namespace semistar::detail
