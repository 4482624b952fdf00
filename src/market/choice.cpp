#include "market/choice.hpp"

#include <algorithm>

namespace semistar::detail {

Choice::Choice(const Market& market, Index supply, double x, double total, double friction)
    : demand_(market.demand[market.supply[supply].commodity]),
      supply_(market.supply[supply]),
      plants_(plants_of(market, supply)),
      x_(x),
      rest_(total - supply_.conduct * x),
      friction_(friction),
      size_(std::abs(x) + std::abs(total) > 0 ? std::abs(x) + std::abs(total) : 1),
      price_(price_at(demand_, total)),
      tangent_only_(demand_.is_isoelastic() && rest_ < 0) {}

double Choice::gain(double z) const {
  if (z == x_) return 0;
  double revenue = z == 0 ? 0 : z * price_for(z).value;
  if (tangent_only_)
    revenue = x_ * price_.value + (z - x_) * (price_.value + supply_.conduct * x_ * price_.slope);
  const auto cost = [this](double y) {
    return production_cost(supply_, plants_, y) + supply_.change_cost * std::abs(y - supply_.previous);
  };
  return (revenue - x_ * price_.value) - (cost(z) - cost(x_)) - friction_ * std::abs(z - x_);
}

double Choice::margin(double z) const {
  const Price price = tangent_only_ ? price_ : price_for(z);
  // Where the total ends, revenue soars for a sole supplier facing inelastic demand, and else collapses.
  if (price.value == infinity) return rest_ == 0 && demand_.elasticity <= 1 ? -infinity : infinity;
  return price.value + supply_.conduct * (tangent_only_ ? x_ : z) * price.slope - supply_.unit_cost -
         rising_marginal_cost(supply_, z);
}

double Choice::margin_slope(double z) const {
  const double away = std::max(std::abs(z), 1e-12 * size_);
  const double cost_slope = rising_marginal_cost(supply_, away) / (supply_.cost_elasticity * away);
  const Price price = tangent_only_ ? Price{} : price_for(z);
  const double fall =
      cost_slope - supply_.conduct * (2 * price.slope + supply_.conduct * z * price.curvature);
  const double usual =
      (std::abs(price_.value) + std::abs(demand_.intercept) + std::abs(supply_.unit_cost)) / size_;
  return -std::clamp(fall, 1e-5 * usual, usual > 0 ? 1e5 * usual : infinity);
}

double Choice::right_derivative(double z) const {
  double step_cost = 0;
  double below = 0;
  for (const Market::Plant& plant : plants_) {
    step_cost = plant.marginal_cost;
    below += plant.capacity;
    if (z < below) break;
  }
  return margin(z) - step_cost - (z < supply_.previous ? -1 : 1) * supply_.change_cost -
         (z < x_ ? -1 : 1) * friction_;
}

// Climbs from `from` to the next local maximum, in doubling steps and then by bisection.
double Choice::peak(double shadow, double from, Interval range) const {
  const auto rises = [&](double z) { return right_derivative(z) > shadow; };
  const bool upward = rises(from);
  double near = from;
  double far = from;
  for (double step = 1e-15 * std::max(std::abs(from), 1e-3 * size_); rises(far) == upward; step *= 4) {
    if (far == (upward ? range.high : range.low)) return far;
    if (step > 1e100 * size_) return upward ? infinity : -infinity;
    near = far;
    far = std::clamp(from + (upward ? step : -step), range.low, range.high);
  }
  for (int halving = 0; halving < 200; ++halving) {
    const double middle = near + (far - near) / 2;
    if (middle == near || middle == far) break;
    (rises(middle) == upward ? near : far) = middle;
  }
  return std::max(near, far);
}

double Choice::best_gain(double shadow, Interval within) const {
  Interval range = quantity_range(supply_, plants_);
  range = {std::max(range.low, within.low), std::min(range.high, within.high)};
  if (demand_.is_isoelastic() && rest_ == 0 && range.low <= 0) {
    if (demand_.elasticity < 1) return infinity;
    range.low = 1e-30 * size_;
  }
  if (range.low > range.high) return 0;
  const auto gain_from = [&](double from) {
    const double z = peak(shadow, std::clamp(from, range.low, range.high), range);
    return std::isinf(z) ? infinity : gain(z) - shadow * (z - x_);
  };
  double best = gain_from(x_);
  if (is_concave()) return best;
  // Revenue is concave up to a point and convex beyond, so there may be several peaks.
  best = std::max(best, gain_from(supply_.previous));
  for (int k = -24; k <= 24; ++k) best = std::max(best, gain_from(size_ * std::exp2(k / 2.0)));
  return best;
}

void Choice::add_to(PiecewiseLinear& cost) const {
  std::vector<double> graph;
  add_cost(supply_, plants_, {x_, friction_}, graph, cost);
}

}  // namespace semistar::detail
