#pragma once

#include "market/model.hpp"
#include "network/conditions.hpp"

namespace semistar::detail {

/// Somebody who maximises a concave gain, which is a sum over decisions, within linear rules.
///
/// Given any prices for the rules, each decision can be taken alone, and by weak duality the sum of their
/// best gains bounds the true one. A solve only proposes those prices, so its errors cannot hide a gain.
class Agent {
 public:
  /// Moving it from x to z gains hours·[margin·(z − x) − bend·(z − x)²], less the rise in the kink's and the
  /// rising cost.
  struct Decision {
    double x = 0;
    Interval range{-infinity, infinity};
    double hours = 0;
    double margin = 0;
    double bend = 0;
    Conditions::Kink kink{0, 0};
    const Market::Supply* rising_cost = nullptr;
    double unit = 1;  ///< How many of it weigh as much as one of output: the hours, for a level.
  };

  using Terms = std::vector<std::pair<int, double>>;

  /// Each unit moved is charged `tolerance` of the largest price, so that rounding gives no gain.
  Agent(Yardstick largest, double tolerance) : largest_(largest), tolerance_(tolerance) {}

  int add(Decision decision);

  /// lower ≤ Σ coefficient·(z − x) ≤ upper. The range is widened to hold 0.
  void add_rule(Terms terms, double lower = 0, double upper = 0);

  [[nodiscard]] double x(int decision) const { return decisions_[decision].x; }
  [[nodiscard]] double best_gain() const;

 private:
  struct Rule {
    Terms terms;
    Interval range;
  };

  [[nodiscard]] Vector propose_prices() const;
  [[nodiscard]] double bound_at(const Vector& prices) const;
  [[nodiscard]] double best_alone(const Decision& decision, double payment) const;

  Yardstick largest_;
  double tolerance_;
  std::vector<Decision> decisions_;
  std::vector<Rule> rules_;
};

}  // namespace semistar::detail
