#include "market/prices/price_face.hpp"

#include <utility>

#include "market/prices/careful_sums.hpp"

namespace semistar::detail {
namespace {

// Each round moves an amount by its gain over a stiffness, which keeps it near its start where the face
// leaves room.
constexpr double face_stiffness = 1e-5;
constexpr double least_room = 1e-3;
constexpr double least_terms = 1e-4;
constexpr int most_face_rounds = 8;
constexpr int face_passes = 5;

constexpr double harmless = 1e-13;   // So far past a bound, or so small a gain, is noise to the lift too.
constexpr double lost_gain = 2e-15;  // Of its terms. The certificate takes that for rounding.
constexpr double least_gain_seen = 1e-19;
constexpr double drift_noise = 1e-3;  // Of the largest drift.

}  // namespace

PriceFace::PriceFace(PriceProgram& program, PriceSystem& system, Array amounts, Array prices, Array sides)
    : x(std::move(amounts)),
      y(std::move(prices)),
      program_(program),
      system_(system),
      sides_(std::move(sides)) {}

// Capacities come before what is tied to them.
void PriceFace::hold() {
  for (const int j : held_) {
    const Interval range = program_.range_at(j, x);
    x[j] = sides_[j] < 0 ? range.low : range.high;
  }
}

// An amount near a bound is stiffer, so that others make way first. One whose gain has small terms is softer,
// so that it is not left with the rounding of others.
void PriceFace::find_responses() {
  const PriceProgram& p = program_;
  responses_.own.setZero(x.size());
  responses_.to_capacity.setZero(p.has_ties() ? x.size() : 0);
  Array stiffness = Array::Zero(std::ssize(p.capacities));
  held_.clear();
  const Array terms = p.sizes_of_terms(x, y).max(least_terms).min(1);
  for (int j = 0; j < x.size(); ++j) {
    if (sides_[j] == 0) {
      const Interval range = p.range_at(j, x);
      const double room = std::clamp(std::min(x[j] - range.low, range.high - x[j]), least_room, 1.0);
      responses_.own[j] = 1 / (p.curvature[j] + face_stiffness * terms[j] / room);
      continue;
    }
    const double rate = p.has_ties() ? p.rates[sides_[j] < 0 ? 0 : 1][j] : 0;
    if (rate == 0) {
      x[j] = sides_[j] < 0 ? p.low[j] : p.high[j];
      continue;
    }
    held_.push_back(j);
    responses_.to_capacity[j] = rate;
    stiffness[p.capacity_of[j]] += (p.curvature[j] + face_stiffness) * rate * rate;
  }
  responses_.of_capacities = responses_.own(p.capacities) / (1 + responses_.own(p.capacities) * stiffness);
  responses_.own(p.capacities).setZero();
}

// A capacity's gain includes those of what follows it.
void PriceFace::find_gains() {
  const PriceProgram& p = program_;
  program_.find_forces(y, gains_);
  gains_ -= p.cost + p.curvature * x;
  std::vector<CarefulSum> sums(p.capacities.size());
  for (const int j : held_) sums[p.capacity_of[j]].add(responses_.to_capacity[j] * gains_[j]);
  for (std::size_t k = 0; k < sums.size(); ++k) gains_[p.capacities[k]] += sums[k].value();
}

// The amounts answer their gains, and the prices move until the rows hold. Returns what is left of those.
double PriceFace::take_round() {
  Array on_capacities = gains_(program_.capacities);
  x += responses_.own * gains_;
  double error = infinity;
  for (int pass = 0;; ++pass) {
    program_.find_rows(x, y, rows_);
    const double before = std::exchange(error, rows_.abs().maxCoeff<Eigen::PropagateNaN>());
    if (pass == face_passes || (pass > 1 && !(error < before / 4))) return error;
    rows_ = -rows_;
    system_.solve(rows_, on_capacities);
    y += rows_;
    program_.find_forces(rows_, changes_);
    x += responses_.own * changes_;
    x(program_.capacities) += on_capacities;
    on_capacities.setZero();
    hold();
  }
}

PriceFace::Findings PriceFace::step() {
  find_responses();
  hold();
  system_.factor(responses_);
  Findings findings;
  find_gains();
  double slope = infinity;
  for (int round = 1; round <= most_face_rounds; ++round) {
    drift_ = x;
    price_drift_ = y;
    findings.error = take_round();
    find_gains();
    terms_ = program_.sizes_of_terms(x, y);
    for (const int j : held_)
      terms_[program_.capacities[program_.capacity_of[j]]] += std::abs(responses_.to_capacity[j] * gains_[j]);
    const double before =
        std::exchange(slope, ((sides_ == 0).select(gains_, 0) / terms_.max(1)).abs().maxCoeff());
    if (round > 1 && (slope < lost_gain || !(slope < before / 2))) break;
  }
  correct_sides(findings);
  if (findings.changes == 0 && slope > harmless) findings.changes = slide();
  if (findings.changes == 0) findings.error = std::max(findings.error, slope);
  return findings;
}

void PriceFace::correct_sides(Findings& findings) {
  const PriceProgram& p = program_;
  for (Index j = 0; j < x.size(); ++j) {
    const Interval range = p.range_at(j, x);
    const double before = sides_[j];
    const double gain = gains_[j] / std::max(terms_[j], 1.0);
    if (range.high - range.low <= harmless && p.is_tied(j)) {  // Its capacity is 0, so either bound will do.
      sides_[j] = gain == 0 && before != 0 ? before : gain > 0 ? 1 : -1;
      const bool has_moved = before == 0 ? std::abs(x[j] - range.low) > harmless : before * gain < -harmless;
      findings.changes += has_moved ? 1 : 0;
    } else if (before == 0) {
      sides_[j] = x[j] < range.low - harmless ? -1 : x[j] > range.high + harmless ? 1 : 0;
      findings.changes += sides_[j] != 0 ? 1 : 0;
    } else if (before * gains_[j] < -std::max(lost_gain * terms_[j], least_gain_seen)) {
      sides_[j] = 0;
      ++(before * gain < -harmless ? findings.changes : findings.slight_changes);
    }
  }
}

// Gains that no price can take up show a direction in which the cost falls, however slightly. It follows
// that up to the first bound, or until curved costs end the gain.
Index PriceFace::slide() {
  const PriceProgram& p = program_;
  drift_ = x - drift_;
  const double noise = drift_noise * drift_.abs().maxCoeff();
  const Array ahead = x + drift_;
  const double curvature =
      (p.curvature * drift_.square()).sum() + (p.softness * (y - price_drift_).square()).sum();
  double length = (sides_ == 0).select(gains_ * drift_, 0).sum() / curvature;
  Index blocked = -1;
  double side = 0;
  for (Index j = 0; j < x.size(); ++j) {
    if (sides_[j] != 0) continue;
    const Interval now = p.range_at(j, x);
    const Interval next = p.range_at(j, ahead);
    for (const double sign : {-1, 1}) {
      const double gap = sign < 0 ? x[j] - now.low : now.high - x[j];
      const double closing = gap - (sign < 0 ? ahead[j] - next.low : next.high - ahead[j]);
      if (!(closing > noise && gap < length * closing)) continue;
      length = std::max(gap, 0.0) / closing;
      blocked = j;
      side = sign;
    }
  }
  if (!(length >= 0 && length < infinity)) return 0;
  x += length * drift_;
  if (blocked >= 0) sides_[blocked] = side;
  return 1;
}

}  // namespace semistar::detail
