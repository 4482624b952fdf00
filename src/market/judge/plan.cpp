#include "market/judge/plan.hpp"

#include "market/judge/relaxation.hpp"
#include "market/model/accounts.hpp"

namespace semistar::detail {
namespace {

constexpr double longest_move =
    1e4;  // In large moves. A concave gain that no such move has, no longer one has.
constexpr double wanted_accuracy = 1e-9;  // Of a gain that matters.
constexpr int narrowing_passes = 3;

// The relaxations that a search may solve, and the decisions in all of them together.
constexpr Index most_relaxations = 2'000;
constexpr Index least_relaxations = 20;
constexpr Index most_relaxed_decisions = 100'000;

/// Narrows the ranges under price effects to what the rules leave of them. False if that is nothing.
bool narrow(const Plan& plan, std::vector<Interval>& ranges) {
  std::vector<Interval> implied = ranges;
  const auto share = [&](int k, double coefficient) {
    const auto [low, high] = std::minmax({coefficient * (implied[k].low - plan.decisions[k].x),
                                          coefficient * (implied[k].high - plan.decisions[k].x)});
    return Interval{low, high};
  };
  for (int pass = 0; pass < narrowing_passes; ++pass) {
    for (const auto& [terms, range] : plan.rules) {
      Interval sum{0, 0};
      for (const auto& [k, coefficient] : terms)
        sum = {sum.low + share(k, coefficient).low, sum.high + share(k, coefficient).high};
      const double rounding = 1e-15 * (std::abs(sum.low) + std::abs(sum.high));
      for (const auto& [k, coefficient] : terms) {
        const Interval own = share(k, coefficient);
        const auto [low, high] = std::minmax({(range.low - (sum.high - own.high) - rounding) / coefficient,
                                              (range.high - (sum.low - own.low) + rounding) / coefficient});
        const double x = plan.decisions[k].x;
        implied[k] = {std::max(implied[k].low, x + low), std::min(implied[k].high, x + high)};
        if (implied[k].low > implied[k].high) return false;
      }
    }
  }
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    if (plan.decisions[k].effect.is_curved()) ranges[k] = implied[k];
  }
  return true;
}

std::vector<Interval> first_ranges(Plan& plan) {
  std::vector<Interval> ranges;
  bool has_curves = false;
  for (const Decision& d : plan.decisions) {
    const double reach = longest_move * d.size;
    ranges.push_back({std::clamp(d.range.low, d.x - reach, d.x), std::clamp(d.range.high, d.x, d.x + reach)});
    has_curves = has_curves || d.effect.is_curved();
  }
  if (has_curves) narrow(plan, ranges);
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    Decision& d = plan.decisions[k];
    if (d.effect.has_false_pole() && ranges[k].low < d.x + d.effect.least_move())
      d.effect = {};  // Its tangent.
    ranges[k] = {std::clamp(ranges[k].low, d.x + d.effect.least_move(), d.x), std::max(ranges[k].high, d.x)};
  }
  return ranges;
}

/// A plan that takes a sole supplier's output toward 0, if the rules allow one. Its revenue has no bound
/// there, though at an elasticity near 1 it may pass the costs only beyond what doubles resolve.
std::optional<Vector> plan_at_pole(const Plan& plan, const std::vector<Interval>& ranges) {
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    const Decision& d = plan.decisions[k];
    if (!d.effect.has_pole() || ranges[k].low > d.x + d.effect.least_move()) continue;
    Plan any = plan;  // Only its rules matter.
    for (Decision& decision : any.decisions) decision.effect = PriceEffect(decision.friction / decision.size);
    std::vector<Interval> pinned = ranges;
    pinned[k].high = pinned[k].low;
    if (Relaxation relaxation(any, std::move(pinned), -infinity); relaxation.is_feasible)
      return std::move(relaxation.z);
  }
  return {};
}

/// Whether a gain grows on along a straight line that only `longest_move` ends.
bool is_endless(const Plan& plan, const Vector& z) {
  bool goes_far = false;
  bool is_stopped = false;
  for (Index k = 0; k < z.size(); ++k) {
    const Decision& d = plan.decisions[k];
    const double moves = std::abs(z[k] - d.x) / d.size;
    const bool is_open = z[k] > d.x ? d.range.high == infinity : d.range.low == -infinity;
    goes_far = goes_far || moves >= longest_move * (1 - wanted_accuracy);
    is_stopped = is_stopped || (moves > 1 && !(is_open && d.is_straight()));
  }
  return goes_far && !is_stopped;
}

}  // namespace

double Decision::gain(double z) const {
  if (z == x) return 0;
  Market::Supply costs = rising_cost != nullptr ? *rising_cost : Market::Supply();
  costs.unit_cost = 0;
  const auto cost = [&](double y) {
    return production_cost(costs, steps, y) + kink.slope * std::abs(y - kink.at);
  };
  return margin * (z - x) - hours * (cost(z) - cost(x) + friction * std::abs(z - x));
}

double Decision::slope(double z) const {
  double cost = 0;
  double below = 0;
  for (const Market::Plant& step : steps) {
    cost = step.marginal_cost;
    below += step.capacity;
    if (z < below) break;
  }
  if (rising_cost != nullptr) cost += rising_marginal_cost(*rising_cost, z);
  return margin - hours * (cost + (z < kink.at ? -kink.slope : kink.slope) + (z < x ? -friction : friction));
}

bool Decision::rests() const {
  return effect.lies_below_tangent() && (x >= range.high || slope(x) <= 0) &&
         (x <= range.low || slope(std::nextafter(x, -infinity)) >= 0);
}

Reply best_reply(Plan plan, double negligible) {
  Reply reply;
  std::vector<Relaxation> open;  // A heap, by the bounds.
  const auto is_lower = [](const Relaxation& a, const Relaxation& b) { return a.bound < b.bound; };
  const auto add = [&](std::vector<Interval> ranges, double known_bound) {
    Relaxation relaxation(plan, std::move(ranges), negligible);
    relaxation.bound = std::min(relaxation.bound, known_bound);
    reply.is_concave = reply.is_concave && relaxation.is_exact;
    if (relaxation.found > reply.found) {
      reply.found = is_endless(plan, relaxation.z) ? infinity : relaxation.found;
      reply.z = relaxation.z;
    }
    open.push_back(std::move(relaxation));
    std::push_heap(open.begin(), open.end(), is_lower);
  };
  std::vector<Interval> whole = first_ranges(plan);
  if (std::optional<Vector> z = plan_at_pole(plan, whole)) return {infinity, infinity, false, std::move(*z)};
  add(std::move(whole), infinity);
  Index budget =
      std::clamp(most_relaxed_decisions / std::ssize(plan.decisions), least_relaxations, most_relaxations);
  while (!open.empty()) {
    std::pop_heap(open.begin(), open.end(), is_lower);
    const Relaxation top = std::move(open.back());
    open.pop_back();
    const bool is_last =
        top.bound <= std::max(negligible, reply.found * (1 + wanted_accuracy)) || budget <= 0;
    if (is_last || top.loosest < 0) reply.bound = std::max(reply.bound, top.bound);
    if (is_last) break;
    for (int side = 0; side < 2 && top.loosest >= 0; ++side, --budget) {
      std::vector<Interval> ranges = top.ranges;
      (side == 0 ? ranges[top.loosest].high : ranges[top.loosest].low) = top.z[top.loosest];
      if (narrow(plan, ranges)) add(std::move(ranges), top.bound);
    }
  }
  reply.bound = std::max(reply.bound, reply.found);
  return reply;
}

}  // namespace semistar::detail
