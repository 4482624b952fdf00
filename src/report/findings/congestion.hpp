#pragma once

#include "linear/sparse/fallback_factors.hpp"
#include "market/model/outcome.hpp"

namespace semistar::detail {

/// The three-pivotal-supplier test of one congested line in one period.
struct ReliefTest {
  struct Supplier {
    int firm;
    double relief;  ///< What it could give at up to one and a half times the line's shadow price.
    double index;   ///< PJM's: the relief of all but it and the two largest, over the need.

    [[nodiscard]] bool fails() const { return index <= 1; }
  };

  int period;
  int line;
  double hours;
  double need;   ///< The flow against the congestion that the dispatch gives.
  double index;  ///< CAISO's: what all but the three largest firms could give, over the need.
  std::vector<Supplier> suppliers{};

  [[nodiscard]] bool is_competitive() const { return index >= 1; }
};

/// What congested lines mean for competition.
class Congestion {
 public:
  void add(const Outcome& outcome, bool tests_relief, Context& context);

  /// The share of the time in which a line is congested within a zone that has strategic firms.
  [[nodiscard]] double split_share() const { return hours_ > 0 ? split_hours_ / hours_ : 0; }

  /// By node: zones that no often congested line lies within. Empty if the stated ones will do.
  [[nodiscard]] std::vector<std::string> better_zones(const Model& model) const;

  std::vector<ReliefTest> tests;

 private:
  /// By node, how much a unit more there adds to the line's flow, up to a constant. NaN where it has no
  /// effect.
  Vector shift_factors(const Outcome& outcome, int line, const std::vector<bool>& is_congested);
  void factor_grid(const Model& model);

  double hours_ = 0;
  double split_hours_ = 0;
  Vector congested_hours_;  // By line, as is the next.
  Vector price_gaps_;
  std::vector<bool> is_elastic_;  // By node: in each period.
  std::shared_ptr<FallbackFactor> laplacian_;
  Vector susceptances_;     // By line.
  std::vector<int> grids_;  // By node: the first that lines with a reactance connect it to.
};

/// By line, whether it is full, and more of it would be worth something.
std::vector<bool> congested_lines(const Outcome& outcome);

}  // namespace semistar::detail
