#include "market/prices/price_steps.hpp"

namespace semistar::detail {
namespace {

constexpr double least_ramp_range = 1e-2;  // An amount's ramp is as steep as if its range were within these.
constexpr double most_ramp_range = 10;
constexpr double loose_slack =
    1e8;  // On a known face, a slack within its range must pass on no price at all.
constexpr double least_force = 1e-2;      // So the last ramps are at most a hundred times as steep as others.
constexpr double least_imbalance = 1e-6;  // A row without a pivot moves its price by row/imbalance.

}  // namespace

void PriceSteps::centre_at(const Array& centre, double ramp) {
  ramp_ = ramp;
  centre_ = centre.max(program_.low).min(program_.high);
  program_.find_forces(y, forces);
  factored_.resize(0);
  respond(0);
}

void PriceSteps::add_slacks(const Array& values) {
  const Index first = centre_.size();
  const Index count = values.size();
  for (Array* column : {&centre_, &forces}) extend(*column, first + count);
  extend(y, program_.constant.size());
  centre_.tail(count) = values.max(program_.low.tail(count)).min(program_.high.tail(count));
  respond(first);
}

void PriceSteps::find_slopes(Index first) {
  const Index count = centre_.size() - first;
  slopes_.conservativeResize(centre_.size());
  const auto widths = (program_.high - program_.low).tail(count).max(least_ramp_range).min(most_ramp_range);
  slopes_.tail(count) = widths / (widths * program_.curvature.tail(count)).max(ramp_);
}

const Array& PriceSteps::factor_for(double ramp) {
  ramp_ = ramp;
  find_slopes(0);
  slopes_.tail(std::ssize(program_.slack_rows)) *= loose_slack;
  // A plant whose price is near 0 has a row of small terms, which rounding would upset: steeper ramps keep
  // its price in place.
  const Index stated = program_.stated_amounts();
  const auto steeper = slopes_.head(stated) / forces.head(stated).abs().max(least_force).min(1);
  slopes_.head(stated) = (program_.curvature.head(stated) > 0).select(slopes_.head(stated), steeper);
  return factor();
}

void PriceSteps::respond(Index first) {
  const PriceProgram& p = program_;
  const Index count = centre_.size() - first;
  find_slopes(first);
  wanted_.conservativeResize(centre_.size());
  const auto part = [count](const Array& array) { return array.tail(count); };

  wanted_.tail(count) =
      part(centre_) + part(slopes_) * (part(forces) - part(p.cost) - part(p.curvature) * part(centre_));
  find_rows();
}

void PriceSteps::find_rows() {
  x = wanted_.max(program_.low).min(program_.high);
  program_.find_rows(x, y, rows_);
  imbalance_ = rows_.abs().maxCoeff<Eigen::PropagateNaN>();
}

double PriceSteps::shift() const { return (x - centre_).abs().maxCoeff(); }

double PriceSteps::bias() const {
  return ((x - centre_) * (slopes_.inverse() - program_.curvature)).abs().maxCoeff();
}

const Array& PriceSteps::factor() {
  responses_ = (wanted_ == x && program_.low < program_.high).select(slopes_, 0);
  if (factored_.size() != x.size() || (factored_ != responses_).any()) {
    fronts_.factor(responses_);
    factored_.swap(responses_);
  }
  return factored_;
}

double PriceSteps::step() {
  factor();
  y_step_ = -rows_;
  fronts_.solve(y_step_, 1 / std::max(imbalance_, least_imbalance));
  program_.find_forces(y_step_, force_step_);
  const double length = search_line((y_step_ * rows_).sum());
  y += length * y_step_;
  forces += length * force_step_;
  wanted_ += length * slopes_ * force_step_;
  find_rows();
  return length;
}

// The function's slope along the step is piecewise linear, with a kink wherever an amount meets a bound.
double PriceSteps::search_line(double slope) {
  const PriceProgram& p = program_;
  double curvature = (p.softness * y_step_.square()).sum() + (factored_ * force_step_.square()).sum();
  kinks_.clear();
  for (Index j = 0; j < x.size(); ++j) {
    const double move = slopes_[j] * force_step_[j];
    const double from = wanted_[j];
    const double to = from + move;
    const bool crosses_low = (from < p.low[j]) != (to < p.low[j]);
    const bool crosses_high = (from > p.high[j]) != (to > p.high[j]);
    if (!(crosses_low || crosses_high) || p.low[j] == p.high[j]) continue;
    const double weight = move * force_step_[j];
    if (crosses_low) kinks_.push_back({(p.low[j] - from) / move, move > 0 ? weight : -weight});
    if (crosses_high) kinks_.push_back({(p.high[j] - from) / move, move > 0 ? -weight : weight});
  }
  const auto is_later = [](const Kink& a, const Kink& b) { return a.length > b.length; };
  std::make_heap(kinks_.begin(), kinks_.end(), is_later);
  double length = 0;
  for (auto end = kinks_.end(); end != kinks_.begin(); --end) {
    const Kink next = kinks_.front();
    const double slope_there = slope + curvature * (next.length - length);
    if (slope_there >= 0) break;
    slope = slope_there;
    length = next.length;
    curvature += next.change;
    std::pop_heap(kinks_.begin(), end, is_later);
  }
  return curvature > 0 ? std::clamp(length - slope / curvature, length, 1.0) : 1;
}

}  // namespace semistar::detail
