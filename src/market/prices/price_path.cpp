#include "market/prices/price_path.hpp"

#include <utility>

#include "market/prices/tuning.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {
namespace {

constexpr double free_stiffness = 1e-9;  // For amounts without bounds or curvature.
constexpr double no_bound = 1e20;        // A gap so wide that its pull is nothing.
constexpr double closed_gap = 1e-9;      // For a range that is one point.
constexpr Index part_sums = 4;           // For each capacity, so that additions need not wait for each other.

// Pull over gap. Beyond these two, a bound plainly holds, or plainly does not.
constexpr double firm_spring = 1e4;
constexpr double loose_spring = 1e-10;

}  // namespace

PricePath::PricePath(PriceProgram& program, PriceSystem& system)
    : y(Array::Ones(program.constant.size())), program_(program), system_(system) {
  y.head(program.own_rows).setZero();
  for (const int row : program.slack_rows) y[row] = 0;
  program.find_forces(y, forces);
  resize(program.low.size());
  place_amounts();
}

// Capacities begin large, so that what is tied to them has room.
void PricePath::place_amounts() {
  using namespace price_tuning;
  const PriceProgram& p = program_;
  for (const int j : p.capacities) x[j] = std::min(first_capacity, (p.high[j] - p.low[j]) / 2);
  const auto width_of = [&](Interval range) {
    return std::clamp(range.high - range.low, closed_gap, p.has_ties() ? tied_width : start_width);
  };
  for (Index j = 0; j < x.size(); ++j) product_ += width_of(p.range_at(j, x));
  product_ *= first_product / static_cast<double>(x.size());
  for (Index j = 0; j < x.size(); ++j) {
    const Interval range = p.range_at(j, x);
    if (p.is_capacity(j)) {
      place(j, range, x[j], 0, 0);
      continue;
    }
    const double width = width_of(range);
    const double middle = std::max(range.low + width / 2, std::min(0.0, range.high - width / 2));
    const auto net_cost = [&](double at) { return p.cost[j] + p.curvature[j] * at - forces[j]; };
    const double barrier = 8 * product_ / (width * width);  // Its curvature in the middle.
    const double value = middle - net_cost(middle) / (p.curvature[j] + barrier);
    place(j, range, value, start_gap * width, net_cost(std::max(range.low, std::min(value, range.high))));
  }
}

void PricePath::resize(Index count) {
  for (Array* column : {&x, &forces}) extend(*column, count);
  for (const int side : {0, 1}) {
    extend(gaps[side], count);
    extend(pulls[side], count);
  }
}

void PricePath::place(Index j, Interval range, double value, double least_gap, double net_cost) {
  x[j] = std::max(range.low + least_gap, std::min(value, range.high - least_gap));
  const auto set = [&](int side, double gap, double pressure) {
    gaps[side][j] = std::clamp(gap, std::max(least_gap, closed_gap), no_bound);
    pulls[side][j] =
        product_ / gaps[side][j] + (gap < price_tuning::start_width ? std::max(pressure, 0.0) : 0);
  };
  set(0, x[j] - range.low, net_cost);
  set(1, range.high - x[j], -net_cost);
}

void PricePath::add_slacks(const Array& values) {
  const Index first = x.size();
  resize(first + values.size());
  extend(y, program_.constant.size());
  for (Index k = 0; k < values.size(); ++k) {
    const Index j = first + k;
    const Interval range{program_.low[j], program_.high[j]};
    const double excess = values[k] - std::clamp(values[k], range.low, range.high);
    const double width = std::min(range.high - range.low, price_tuning::start_width);
    const double gap =
        std::min(std::max(std::sqrt(product_), std::abs(excess)), price_tuning::slack_gap * width);
    place(j, range, values[k], gap, excess == 0 ? 0 : -std::copysign(price_tuning::woken_pull, excess));
    error_ = std::max(error_, std::min(1.0, std::abs(x[j] - values[k])));
  }
}

// After Tapia: of a gap and its pull, the one that vanishes has shrunk more in the latest step. That holds in
// any units, but is noise where one of them has all but vanished.
Array PricePath::guess_sides() const {
  Array sides = Array::Zero(x.size());
  Array firmest = Array::Constant(x.size(), loose_spring);
  for (const int side : {0, 1}) {
    const Array spring = pulls[side] / gaps[side];
    const Eigen::ArrayX<bool> holds =
        (spring > firm_spring || spring > earlier_springs_[side]) && spring > firmest;
    sides = holds.select(2 * side - 1, sides);
    firmest = holds.select(spring, firmest);
  }
  return sides;
}

Array PricePath::sums_by_capacity() const {
  Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(std::ssize(program_.capacities), part_sums);
  for (Index j = 0; j < for_capacity_.size(); ++j)
    sums(program_.capacity_of[j], j & (part_sums - 1)) += for_capacity_[j];
  return sums.rowwise().sum();
}

void PricePath::find_responses() {
  const std::vector<int>& capacities = program_.capacities;
  resize_large(responses_.own, x.size());
  for (Array* column : {&responses_.to_capacity, &for_capacity_})
    column->resize(capacities.empty() ? 0 : x.size());
  product_ = loops_.respond(scene(), free_stiffness) / (2 * static_cast<double>(x.size()));
  responses_.of_capacities = (responses_.own(capacities).inverse() + sums_by_capacity()).inverse();
  responses_.own(capacities).setZero();
}

// The amounts first answer their net costs and the bounds' pushes. Then the prices move until the rows hold.
Reach PricePath::find_direction(const Aim& aim, PathDirection& next, double accuracy) {
  PriceProgram& p = program_;
  for (Array* column : {&trial_, &next.x, &next.targets.front(), &next.targets.back()})
    resize_large(*column, x.size());
  next.built.resize(for_capacity_.size());
  loops_.aim(scene(), aim, step_, next, trial_);
  Array on_capacities = sums_by_capacity();
  for (Index k = 0; k < on_capacities.size(); ++k) {
    const int j = p.capacities[k];
    on_capacities[k] += forces[j] - p.cost[j] - p.curvature[j] * x[j] + next.targets[0][j] / gaps[0][j] -
                        next.targets[1][j] / gaps[1][j];
  }
  p.find_rows(trial_, y, rows_);
  double error = infinity;
  for (int pass = 1;; ++pass) {
    rows_ = -rows_;
    system_.solve(rows_, on_capacities);
    Array& change = pass == 1 ? next.forces : trial_;
    p.find_forces(rows_, change);
    next.x += responses_.own * change;
    if (pass == 1) {
      next.y.swap(rows_);
    } else {
      next.y += rows_;
      next.forces += change;
    }
    const Array built = next.x(p.capacities) += on_capacities;
    for (Index j = 0; j < next.built.size(); ++j) next.built[j] = built[p.capacity_of[j]];
    if (accuracy == infinity || pass == price_tuning::most_passes) break;
    p.has_ties() ? trial_ = x + next.x + responses_.to_capacity* next.built : trial_ = x + next.x;
    p.find_rows(trial_, y + next.y, rows_);
    const double before = std::exchange(error, rows_.abs().maxCoeff());
    if (!(error > accuracy && error < before / 2)) break;
    on_capacities.setZero();
  }
  return loops_.measure(scene(), next);
}

double PricePath::product_after(const Reach& reach, double primal, double dual) const {
  return product_ + (primal * reach.by_primal + dual * reach.by_dual + primal * dual * reach.by_both) /
                        (2 * static_cast<double>(x.size()));
}

// After Gondzio. It looks a little beyond the longest step.
Reach PricePath::correct_outliers(Reach reach, double product, double accuracy) {
  using namespace price_tuning;
  const auto both = [](const Reach& r) { return std::min(r.primal, 1.0) + std::min(r.dual, 1.0); };
  const auto beyond = [](double length) { return std::min(1.0, length * look_factor + look_ahead); };
  const int most = system_.flops() > dear_flops * static_cast<double>(x.size()) ? most_correctors : 0;
  for (int round = 0; round < most && both(reach) < 2 * long_step; ++round) {
    const double before = both(reach);
    const Aim aim{.kind = Aim::outliers,
                  .product = product,
                  .primal = beyond(reach.primal),
                  .dual = beyond(reach.dual)};
    if (const Reach other = find_direction(aim, spare_, accuracy); both(other) > before) {
      std::swap(step_, spare_);
      reach = other;
    }
    if (both(reach) < least_gain * before) break;
  }
  return reach;
}

double PricePath::step() {
  using namespace price_tuning;
  for (int side = 0; side < 2 && watches_sides_; ++side) earlier_springs_[side] = pulls[side] / gaps[side];
  find_responses();
  system_.factor(responses_);
  Reach reach = find_direction({}, step_, infinity);
  double primal = std::min(1.0, reach.primal);
  double dual = std::min(1.0, reach.dual);
  const double aim =
      product_ * std::pow(std::clamp(product_after(reach, primal, dual) / product_, 0.0, 1.0), 3);
  const double trust = std::min(primal, dual) < short_step ? std::min(primal, dual) : 1;
  const double accuracy =
      system_.is_rough() && product_ < refine_from ? row_accuracy * std::min(product_, 1.0) : infinity;
  reach = correct_outliers(find_direction({Aim::second_order, aim, trust}, step_, accuracy), aim, accuracy);

  const double share = std::clamp(1 - product_, least_share, most_share);
  primal = std::min(1.0, share * reach.primal);
  dual = std::min(1.0, share * reach.dual);

  product_ = std::max(product_after(reach, primal, dual), (1 - share) * (1 - share) * product_);
  loops_.advance(scene(), step_, primal, dual);
  y += dual * step_.y;
  error_ *= 1 - std::min(primal, dual);
  return std::min(primal, dual);
}

}  // namespace semistar::detail
