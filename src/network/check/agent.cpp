#include "network/check/agent.hpp"

#include "market/accounts.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// Of the largest amount. Gains are concave, so if no move of this size pays, no longer one does.
constexpr double longest_move = 10;
constexpr int most_proposal_steps = 300;
constexpr int peak_bisections = 100;

}  // namespace

int Agent::add(Decision decision) {
  const double x = decision.x;
  const double reach = longest_move * largest_.amount * decision.unit;
  decision.range = {std::clamp(decision.range.low, x - reach, x),
                    std::clamp(decision.range.high, x, x + reach)};
  decisions_.push_back(decision);
  return static_cast<int>(decisions_.size()) - 1;
}

void Agent::add_rule(Terms terms, double lower, double upper) {
  rules_.push_back({std::move(terms), {std::min(lower, 0.0), std::max(upper, 0.0)}});
}

double Agent::best_gain() const {
  const double without_rules = bound_at(Vector::Zero(std::ssize(rules_)));
  if (rules_.empty() || without_rules <= 0) return without_rules;
  return std::min(without_rules, bound_at(propose_prices()));
}

Vector Agent::propose_prices() const {
  double hours = 0;
  for (const Decision& decision : decisions_) hours = std::max(hours, decision.hours);
  Conditions conditions({hours * largest_.price, largest_.amount});
  for (const Decision& d : decisions_) {
    const int z = conditions.add_amount(d.range.low, d.range.high, -d.hours * (d.margin + 2 * d.bend * d.x),
                                        {d.kink.at, d.hours * d.kink.slope});
    conditions.add_entry(z, z, 2 * d.hours * d.bend);
    if (d.rising_cost != nullptr) conditions.add_rising_cost(z, *d.rising_cost, d.hours);
  }
  for (const auto& [terms, range] : rules_) {
    const int price = conditions.add_range(range.low, range.high);
    double now = 0;
    for (const auto& [decision, coefficient] : terms) {
      conditions.couple(decision, price, coefficient);
      now += coefficient * x(decision);
    }
    conditions.add_constant(price, -now);
  }
  conditions.finish();
  Vector start = Vector::Zero(conditions.size());
  for (const Curves::RisingCost& cost : conditions.curves().costs) {
    const Interval range = decisions_[cost.unknown].range;
    start[cost.unknown] = (range.low + 3 * range.high) / 4 / conditions.unit(cost.unknown);
  }
  const Result result = solve(conditions.problem(), start,
                              {.tolerance = 1e-11, .max_iterations = most_proposal_steps, .threads = 1});
  heed_limits();
  return result.x.cwiseProduct(conditions.units()).tail(std::ssize(rules_));
}

double Agent::bound_at(const Vector& prices) const {
  double bound = 0;
  Vector payments = Vector::Zero(std::ssize(decisions_));
  for (Index r = 0; r < prices.size(); ++r) {
    if (prices[r] == 0) continue;
    bound -= prices[r] * (prices[r] > 0 ? rules_[r].range.low : rules_[r].range.high);
    for (const auto& [decision, coefficient] : rules_[r].terms) payments[decision] += coefficient * prices[r];
  }
  for (Index k = 0; k < payments.size(); ++k) bound += best_alone(decisions_[k], payments[k]);
  return bound;
}

double Agent::best_alone(const Decision& d, double payment) const {
  const double friction = tolerance_ * largest_.price * d.hours / d.unit;
  const double margin = d.hours * d.margin + payment;
  const auto cost = [&](double z) {
    const double rising =
        d.rising_cost == nullptr ? 0 : production_cost(*d.rising_cost, {}, z) - d.rising_cost->unit_cost * z;
    return d.hours * (rising + d.kink.slope * std::abs(z - d.kink.at) + d.bend * (z - d.x) * (z - d.x)) +
           friction * std::abs(z - d.x);
  };
  const auto gain = [&](double z) { return margin * (z - d.x) - (cost(z) - cost(d.x)); };
  auto [low, high] = d.range;
  const double at_corners = std::max({0.0, gain(low), gain(high), gain(std::clamp(d.kink.at, low, high))});
  if (d.bend == 0 && d.rising_cost == nullptr) return at_corners;
  for (int halving = 0; halving < peak_bisections; ++halving) {
    const double z = low + (high - low) / 2;
    const double rising = d.rising_cost == nullptr ? 0 : rising_marginal_cost(*d.rising_cost, z);
    const double slope =
        d.hours * (rising + std::copysign(d.kink.slope, z - d.kink.at) + 2 * d.bend * (z - d.x)) +
        std::copysign(friction, z - d.x);
    (margin > slope ? low : high) = z;
  }
  return std::max(at_corners, gain(low));
}

}  // namespace semistar::detail
