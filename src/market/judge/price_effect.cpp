#include "market/judge/price_effect.hpp"

namespace semistar::detail {
namespace {

constexpr double widest_factor =
    1e12;  // By which a total may fall or its price rise. Doubles resolve no more.
constexpr double error_of_a_total = 1e-7;  // A sole supplier may seem to sell this much more than all.
constexpr int tangent_bisections = 80;

}  // namespace

PriceEffect::PriceEffect(double elasticity, double price, double total, double conduct, double position)
    : power_(1 / elasticity), price_(price), total_(total), conduct_(conduct), position_(position) {
  if (rest() < 0 && rest() > -error_of_a_total * total) total_ = conduct * position;
}

// φ(d) = (y + d)·(π(T + θd) − π(T)) − θ·π′(T)·y·d
Price PriceEffect::at(double d) const {
  if (!is_curved()) return {-bend_ * d * d, -2 * bend_ * d, -2 * bend_};
  const double total = total_ + conduct_ * d;
  const double rise = price_ * std::expm1(-power_ * std::log1p(conduct_ * d / total_));
  const double fall = conduct_ * power_ * (price_ + rise) / total;
  const double first_fall = conduct_ * power_ * price_ / total_;
  const double sales = position_ + d;
  return {sales * rise + first_fall * position_ * d, rise - sales * fall + first_fall * position_,
          fall * (sales * conduct_ * (power_ + 1) / total - 2)};
}

double PriceEffect::least_move() const {
  if (!is_curved()) return -infinity;
  return total_ * (std::pow(widest_factor, -1 / std::max(power_, 1.0)) - 1) / conduct_;
}

Envelope::Envelope(const PriceEffect& effect, Interval range) : effect_(&effect) {
  if (!effect.is_curved() || !(range.low < range.high)) return;
  // Far out, φ″ may round to 0.
  const bool is_convex_above = effect.at(range.high).curvature >= 0;
  if (!is_convex_above && effect.at(range.low).curvature <= 0) return;
  const double far = is_convex_above ? range.high : range.low;
  const double far_value = effect.at(far).value;
  const auto has_tangent_above = [&](double d) {
    const Price here = effect.at(d);
    return here.curvature < 0 && here.value + here.slope * (far - d) >= far_value;
  };
  anchor_ = is_convex_above ? range.low : range.high;
  double beyond = far;
  for (int k = has_tangent_above(anchor_) ? tangent_bisections : 0; k > 0; --k) {
    const double middle = anchor_ + (beyond - anchor_) / 2;
    (has_tangent_above(middle) ? anchor_ : beyond) = middle;
  }
  if (anchor_ == far) return;
  straight_ = {std::min(anchor_, far), std::max(anchor_, far)};
  line_.value = effect.at(anchor_).value;
  line_.slope = (far_value - line_.value) / (far - anchor_);
}

Price Envelope::at(double d) const {
  if (d < straight_.low || d > straight_.high) return effect_->at(d);
  return {line_.value + line_.slope * (d - anchor_), line_.slope, 0};
}

}  // namespace semistar::detail
