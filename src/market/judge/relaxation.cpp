#include "market/judge/relaxation.hpp"

#include "market/judge/proposal.hpp"

namespace semistar::detail {
namespace {

constexpr int peak_bisections = 120;
constexpr double rule_rounding = 1e-11;  // Of a large move.

}  // namespace

Relaxation::Relaxation(const Plan& plan, std::vector<Interval> its_ranges, double negligible)
    : ranges(std::move(its_ranges)), z(std::ssize(ranges)), plan_(&plan) {
  for (Index k = 0; k < z.size(); ++k) {
    const Decision& d = plan.decisions[k];
    is_exact &=
        envelopes_.emplace_back(d.effect, Interval{ranges[k].low - d.x, ranges[k].high - d.x}).is_exact();
  }
  bound = plan.rules.empty() ? bound_at({}) : bound_within_rules(negligible);
  double widest = 0;
  for (Index k = 0; k < z.size(); ++k) {
    const Decision& d = plan.decisions[k];
    const double effect = d.effect.at(z[k] - d.x).value;
    found += d.gain(z[k]) + d.hours * effect;
    const double gap = d.hours * (envelopes_[k].at(z[k] - d.x).value - effect);
    if (gap <= widest || z[k] <= ranges[k].low || z[k] >= ranges[k].high) continue;
    widest = gap;
    loosest = k;
  }
  is_feasible = keeps_rules();
  if (!(found > 0) || !is_feasible) found = 0;
  if (std::isnan(bound)) bound = infinity;
  envelopes_ = {};
}

double Relaxation::bound_within_rules(double negligible) {
  const Proposal proposal(*plan_, ranges, [this](Index k, double to) { return smooth_part(k, to); });
  const auto suffice = [&](const Vector& tried) { return bound_at(tried) <= negligible; };
  const double first = bound_at(proposal.prices_at_start(suffice));
  if (first <= negligible) return first;
  Vector proposed;
  const std::optional<Vector> prices = proposal.solve(suffice, proposed);
  if (!prices) return -infinity;
  const double second = bound_at(*prices);
  z = std::move(proposed);
  return std::fmin(first, second);
}

double Relaxation::relaxed_gain(Index k, double to, double payment) const {
  const Decision& d = plan_->decisions[k];
  return d.gain(to) + d.hours * envelopes_[k].at(to - d.x).value + payment * (to - d.x);
}

double Relaxation::peak(Index k, double payment) const {
  const Decision& d = plan_->decisions[k];
  const auto rises = [&](double to) {
    return d.slope(to) + d.hours * envelopes_[k].at(to - d.x).slope + payment > 0;
  };
  auto [low, high] = ranges[k];
  double best = std::clamp(d.x, low, high);
  const bool goes_up = rises(best);
  if (goes_up ? best == high : best == low || rises(std::nextafter(best, -infinity))) return best;
  (goes_up ? low : high) = best;
  for (int halving = d.is_straight() && d.steps.empty() ? 0 : peak_bisections; halving > 0; --halving) {
    const double middle = low + (high - low) / 2;
    if (middle == low || middle == high) break;
    (rises(middle) ? low : high) = middle;
  }
  for (const double other : {low, high, std::clamp(d.kink.at, low, high)}) {
    if (relaxed_gain(k, other, payment) > relaxed_gain(k, best, payment)) best = other;
  }
  return best;
}

double Relaxation::bound_at(const Vector& prices) {
  double sum = 0;
  Vector payments = Vector::Zero(z.size());
  for (Index r = 0; r < prices.size(); ++r) {
    if (prices[r] == 0) continue;
    const OwnRule& rule = plan_->rules[r];
    sum += prices[r] * (prices[r] > 0 ? rule.range.high : rule.range.low);
    for (const auto& [k, coefficient] : rule.terms) payments[k] -= coefficient * prices[r];
  }
  for (Index k = 0; k < z.size(); ++k) sum += relaxed_gain(k, z[k] = peak(k, payments[k]), payments[k]);
  return sum;
}

bool Relaxation::keeps_rules() const {
  return std::all_of(plan_->rules.begin(), plan_->rules.end(), [&](const OwnRule& rule) {
    double sum = 0;
    double slack = 0;
    for (const auto& [k, coefficient] : rule.terms) {
      sum += coefficient * (z[k] - plan_->decisions[k].x);
      slack += rule_rounding * std::abs(coefficient) * (plan_->decisions[k].size + std::abs(z[k]));
    }
    return sum >= rule.range.low - slack && sum <= rule.range.high + slack;
  });
}

/// The derivatives of the gain, but for its kinks.
Price Relaxation::smooth_part(Index k, double to) const {
  const Decision& d = plan_->decisions[k];
  Price part = envelopes_[k].at(std::clamp(to, ranges[k].low, ranges[k].high) - d.x);
  if (d.rising_cost != nullptr) {
    const double away = std::max(std::abs(to), 1e-12 * d.size);
    part.slope -= rising_marginal_cost(*d.rising_cost, to);
    part.curvature -= rising_marginal_cost(*d.rising_cost, away) / (d.rising_cost->cost_elasticity * away);
  }
  return {0, d.margin + d.hours * part.slope, d.hours * part.curvature};
}

}  // namespace semistar::detail
