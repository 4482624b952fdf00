#include "terms/polyhedral/dual_active_set.hpp"

#include <algorithm>
#include <cmath>

#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// All relative to the magnitudes that went into the quantity tested.
constexpr double rounding = 2e-15;            // A smaller violation is none.
constexpr double excusable = 1e-12;           // A smaller one, of a dependent constraint, is no conflict.
constexpr double suspicious = 1e-10;          // A smaller one may be the drift of updates.
constexpr double independent = 1e-20;         // Least squared sine between a new normal and the rest.
constexpr double safely_independent = 1e-11;  // The same, where it is found by subtraction.
constexpr double polished = 1e-8;             // How much of the forces' rounding outlasts `polish`.
constexpr double negligible = 1e-11;          // Least coefficient in a linear dependence.
constexpr double vanishing = 1e-21;           // A smaller coordinate is what rounding left of a zero.
constexpr double never_excusable = 1e6;  // Times a constraint's own noise; the others cannot add so much.
constexpr double tolerated_noise = 100;  // Times that noise: a row that is off by more at the end has failed.

// What is left of a squared normal after projection, as a share of it.
constexpr double much_cancelled = 1e-6;  // Half the digits of the rest are error, so it is projected again.
constexpr double all_cancelled = 1e-28;  // Another projection would leave nothing either.
constexpr int most_projections = 2;

// Of the worst squared distance at the last scan of all rows. A pivot on less may be one on rounding, while a
// row that was not looked at is plainly violated.
constexpr double still_worth_a_pivot = 1e-2;

constexpr int most_refinements = 4;    // Each gains many digits, or none will.
constexpr Index pivots_for_each = 30;  // Row or piece. Only cycling takes more.
constexpr Index spare_pivots = 100;
constexpr double underflow = 1e-300;
constexpr Index work_between_looks = 1 << 20;  // At the clock; in multiplications, roughly.

}  // namespace

DualActiveSet::Outcome DualActiveSet::solve(const DenseProx& problem) {
  p_ = problem;
  // A free coordinate is told by its inverse metric being above 0.
  if (!std::all_of(p_.metric, p_.metric + p_.size, [](double metric) { return metric < infinity; }))
    return Outcome::breakdown;
  reserve();
  if (std::any_of(p_.sides, p_.sides + p_.row_count, [](int side) { return side != 0; })) {
    start_warm();
  } else {
    start_cold();
  }

  Index pivots_left = spare_pivots + pivots_for_each * p_.row_count;
  for (Index j = 0; j < p_.size; ++j) pivots_left += pivots_for_each * std::ssize(p_.graphs[j]);
  while (pivots_left-- > 0) {
    const Violation violation = worst_violation();
    if (pivoted_ && (violation.index < 0 || violation.amount <= suspicious * size_of(violation, 1))) {
      solve_on_working_set();
      polish();
    } else if (violation.index < 0) {
      return finish() ? Outcome::solved : Outcome::breakdown;
    } else if (!enforce(violation)) {
      return Outcome::infeasible;
    }
  }
  return Outcome::breakdown;
}

void DualActiveSet::count_step() {
  work_ += p_.size * p_.row_count;
  if (work_ < work_between_looks) return;
  work_ = 0;
  heed_limits();
}

void DualActiveSet::reserve() {
  const Index most = std::max(p_.size, p_.row_count);
  if (std::ssize(softness_) < most) {
    for (auto* buffer : {&softness_, &slope_, &force_, &residual_, &multiplier_, &reduced_, &direction_,
                         &correction_, &row_norm_}) {
      buffer->resize(most);
    }
    leeway_.resize(most);
    working_.reserve(most);
    suspects_.reserve(most);
  }
  factor_.reset(std::min(p_.size, p_.row_count));
  working_.clear();
  rows_hold_ = true;
  drifted_ = pivoted_ = false;
  excused_.clear();
  suspects_.clear();
  std::fill_n(row_norm_.begin(), p_.row_count, 0.0);
  free_count_ = 0;
}

inline void DualActiveSet::set_piece(Index j, int piece) {
  static constexpr Interval everything;
  const Graph graph = p_.graphs[j];
  const int held = piece & 1;
  Leeway& leeway = leeway_[j];
  leeway.of[held] = {*(piece > 0 ? &graph[piece - 1] : &everything.low),
                     *(piece < last_piece(graph) ? &graph[piece + 1] : &everything.high)};
  leeway.of[1 - held] = everything;
  leeway.held = held;
  softness_[j] = (1 - held) / p_.metric[j];
  p_.pieces[j] = piece;
}

void DualActiveSet::start_cold() {
  for (Index j = 0; j < p_.size; ++j) {
    const ScalarProx found = scalar_prox(p_.graphs[j], p_.pieces[j], p_.x[j], p_.gradient[j], p_.metric[j]);
    set_piece(j, found.piece);
    p_.point[j] = found.point;
    slope_[j] = found.subgradient;
    force_[j] = 0;
    free_count_ += on_knot(found.piece) ? 0 : 1;
  }
}

void DualActiveSet::start_warm() {
  for (Index j = 0; j < p_.size; ++j) {
    set_piece(j, valid_piece(p_.graphs[j], p_.pieces[j]));
    free_count_ += on_knot(p_.pieces[j]) ? 0 : 1;
  }
  factor_working_rows();
  settle();
}

// Drops constraints from the working set until all its multipliers are admissible.
void DualActiveSet::settle() {
  do {
    solve_on_working_set();
  } while (drop_wrong_multipliers());
  polish();
}

// Refines until the working rows hold to the rounding of the point itself, however large the forces are.
void DualActiveSet::polish() {
  for (int pass = 0; pass < most_refinements; ++pass) {
    refine();
    if (rows_hold_) break;
  }
  drifted_ = false;
}

// Leaves R⁻ᵀAΓ⁻¹n in `reduced_`, for n = side·normal, which meets no working row before `first`.
// Returns nᵀΓ⁻¹n.
double DualActiveSet::reduce(RowSegment normal, int side, Index first) {
  for (Index j = normal.begin; j < normal.end; ++j) residual_[j] = side * softness_[j] * normal[j];
  for (Index i = first; i < working_count(); ++i)
    reduced_[i] = row(working_[i]).dot_within(normal, residual_.data());
  factor_.forward(reduced_.data(), first);
  return side * normal.dot(residual_.data());
}

void DualActiveSet::factor_working_rows() {
  Index first = 0;
  for (Index r = 0; r < p_.row_count; ++r) {
    if (p_.sides[r] == 0) continue;
    count_step();
    const Index count = working_count();
    while (first < count && row(working_[first]).end <= row(r).begin) ++first;
    const double diagonal = reduce(row(r), 1, first);
    const double schur = diagonal - dot(&reduced_[first], &reduced_[first], count - first);
    if (count < free_count_ && schur > safely_independent * diagonal &&
        std::isfinite(bound(r, p_.sides[r]))) {
      factor_.append(reduced_.data(), schur, first);
      working_.push_back(r);
    } else {
      p_.sides[r] = 0;
    }
  }
}

void DualActiveSet::solve_on_working_set() {
  pivoted_ = false;
  for (Index j = 0; j < p_.size; ++j) {
    const double entry = p_.graphs[j][p_.pieces[j]];
    const int held = p_.pieces[j] & 1;
    p_.point[j] = std::array{p_.x[j] - (p_.gradient[j] + entry) * softness_[j], entry}[held];
    slope_[j] = std::array{entry, p_.metric[j] * (p_.x[j] - entry) - p_.gradient[j]}[held];
    force_[j] = 0;
  }
  std::fill_n(multiplier_.begin(), working_count(), 0.0);
  refine();
}

// Moves the multipliers so that the working rows hold.
void DualActiveSet::refine() {
  const Index count = working_count();
  rows_hold_ = true;
  for (Index i = 0; i < count; ++i) {
    const double target = bound(working_[i], p_.sides[working_[i]]);
    direction_[i] = row(working_[i]).dot(p_.point) - target;
    const double error = std::abs(direction_[i]);
    rows_hold_ = rows_hold_ && (error <= rounding * std::abs(target) ||
                                error <= rounding * row_magnitude(working_[i], polished));
  }
  if (rows_hold_) return;
  factor_.forward(direction_.data());
  factor_.backward(direction_.data());
  std::fill_n(residual_.begin(), p_.size, 0.0);
  for (Index i = 0; i < count; ++i) {
    row(working_[i]).add_to(residual_.data(), direction_[i]);
    multiplier_[i] += direction_[i];
  }
  for (Index j = 0; j < p_.size; ++j) {
    force_[j] += residual_[j];
    p_.point[j] -= softness_[j] * residual_[j];
    slope_[j] -= leeway_[j].held * residual_[j];
  }
}

bool DualActiveSet::drop_wrong_multipliers() {
  bool dropped = false;
  for (Index i = working_count() - 1; i >= 0; --i) {
    const Index r = working_[i];
    if (p_.sides[r] * multiplier_[i] < 0 && p_.lower[r] < p_.upper[r]) {
      drop_row(i);
      dropped = true;
    }
  }
  if (dropped) return true;  // Wrong rows spoil the multipliers of the kinks.
  for (Index j = 0; j < p_.size; ++j) {
    const auto [low, high] = leeway_[j].slope();
    if (slope_[j] < low || slope_[j] > high) {
      release(j, slope_[j] < low ? -1 : 1);
      dropped = true;
    }
  }
  return dropped;
}

// The size of point[j], and a share of the numbers from which it was computed.
double DualActiveSet::magnitude(Index j, double share) const {
  const double moved = std::abs(p_.gradient[j]) + std::abs(force_[j]);
  return std::abs(p_.point[j]) + share * ((1 - leeway_[j].held) * std::abs(p_.x[j]) + moved * softness_[j]);
}

double DualActiveSet::row_magnitude(Index r, double share) const {
  double sum = 0;
  const RowSegment a = row(r);
  for (Index j = a.begin; j < a.end; ++j) sum += std::abs(a[j]) * magnitude(j, share);
  return sum;
}

double DualActiveSet::size_of(const Violation& violation, double share) const {
  return violation.is_row ? row_magnitude(violation.index, share) : magnitude(violation.index, share);
}

// Rounding also reaches a constraint through the others, even if all of its own coordinates are zero.
double DualActiveSet::noise_in(const Violation& constraint) const {
  double largest = 0;  // Both in the metric, which takes out the units.
  double coefficients = constraint.is_row ? 0 : 1 / std::sqrt(p_.metric[constraint.index]);
  for (Index j = 0; j < p_.size; ++j) {
    const double root = std::sqrt(p_.metric[j]);
    largest = std::max(largest, root * magnitude(j, polished));
    if (constraint.is_row) coefficients += std::abs(row(constraint.index).at(j)) / root;
  }
  return excusable * size_of(constraint, polished) + rounding * coefficients * largest;
}

// Violations are compared as distances in the metric.
DualActiveSet::Violation DualActiveSet::worst_violation() {
  Violation worst;
  double worst_distance = 0;
  find_worst_coordinate(worst, worst_distance);
  // Most rows are far from binding, so all are read again only when the suspects have little left to mend.
  std::erase_if(suspects_, [&](Index r) { return p_.sides[r] != 0 || !weigh_row(r, worst, worst_distance); });
  if (!suspects_.empty() && worst_distance > still_worth_a_pivot * scanned_distance_) return worst;
  suspects_.clear();
  for (Index r = 0; r < p_.row_count; ++r) {
    if (p_.sides[r] == 0 && weigh_row(r, worst, worst_distance)) suspects_.push_back(r);
  }
  scanned_distance_ = worst_distance;
  return worst;
}

bool DualActiveSet::is_excused(Index code) const {
  return std::find(excused_.begin(), excused_.end(), code) != excused_.end();
}

inline void DualActiveSet::find_worst_coordinate(Violation& worst, double& worst_distance) const {
  for (Index j = 0; j < p_.size; ++j) {
    const double above = p_.point[j] - leeway_[j].point().high;
    const double amount = std::max(leeway_[j].point().low - p_.point[j], above);
    if (amount <= 0) continue;
    const double distance = amount * amount * p_.metric[j];
    if (distance > worst_distance && amount > rounding * magnitude(j, polished) && !is_excused(~j)) {
      worst = {j, false, above > 0 ? 1 : -1, amount};
      worst_distance = distance;
    }
  }
}

// Returns whether the row is violated at all.
inline bool DualActiveSet::weigh_row(Index r, Violation& worst, double& worst_distance) {
  const RowSegment a = row(r);
  const double value = a.dot(p_.point);
  const double amount = std::max(p_.lower[r] - value, value - p_.upper[r]);
  if (amount <= 0) return false;
  if (row_norm_[r] == 0) {
    double norm = 0;
    for (Index j = a.begin; j < a.end; ++j) norm += a[j] * a[j] / p_.metric[j];
    row_norm_[r] = norm;
  }
  const double distance = amount * amount / row_norm_[r];
  if (distance > worst_distance && amount > rounding * row_magnitude(r, polished) && !is_excused(r)) {
    worst = {r, true, value > p_.upper[r] ? 1 : -1, amount};
    worst_distance = distance;
  }
  return true;
}

// Splits the entering normal n into Aᵀ·direction + residual, with the residual Γ⁻¹-orthogonal to the
// working rows. Returns the rate at which the violation falls with n's multiplier, or 0 if n depends
// on the working set.
double DualActiveSet::find_direction(const Violation& violation) {
  const Index count = working_count();
  double length = 0;
  if (violation.is_row) {
    length = reduce(row(violation.index), violation.side, 0);
    std::fill_n(residual_.begin(), p_.size, 0.0);
    row(violation.index).add_to(residual_.data(), violation.side);
  } else {
    length = softness_[violation.index];
    for (Index i = 0; i < count; ++i)
      reduced_[i] = violation.side * length * row(working_[i]).at(violation.index);
    factor_.forward(reduced_.data());
    std::fill_n(residual_.begin(), p_.size, 0.0);
    residual_[violation.index] = violation.side;
  }
  std::copy_n(reduced_.begin(), count, direction_.begin());
  factor_.backward(direction_.data());
  for (Index i = 0; i < count; ++i) {
    if (direction_[i] != 0) row(working_[i]).add_to(residual_.data(), -direction_[i]);
  }
  // As a sum of squares this is far more exact than length − ‖reduced‖².
  const auto squared_residual = [this] {
    double sum = 0;
    for (Index j = 0; j < p_.size; ++j) sum += softness_[j] * residual_[j] * residual_[j];
    return sum;
  };
  double rate = squared_residual();
  for (int pass = 0;
       pass < most_projections && rate < much_cancelled * length && rate > all_cancelled * length; ++pass) {
    project_residual_again();
    rate = squared_residual();
  }
  return count < free_count_ && rate > independent * length ? rate : 0;
}

// After much cancellation, what is left may be mostly error.
void DualActiveSet::project_residual_again() {
  const Index count = working_count();
  for (Index i = 0; i < count; ++i) {
    const RowSegment a = row(working_[i]);
    correction_[i] = 0;
    for (Index j = a.begin; j < a.end; ++j) correction_[i] += a[j] * softness_[j] * residual_[j];
  }
  factor_.forward(correction_.data());
  factor_.backward(correction_.data());
  for (Index i = 0; i < count; ++i) {
    direction_[i] += correction_[i];
    row(working_[i]).add_to(residual_.data(), -correction_[i]);
  }
}

// For a dependent normal nothing else limits the step, so a coefficient that is mere rounding must not be a
// pivot.
void DualActiveSet::drop_negligible_coefficients() {
  double largest = 0;
  for (Index i = 0; i < working_count(); ++i) {
    const RowSegment a = row(working_[i]);
    double norm = 0;
    for (Index j = a.begin; j < a.end; ++j) norm += softness_[j] * a[j] * a[j];
    reduced_[i] = norm * direction_[i] * direction_[i];
    largest = std::max(largest, reduced_[i]);
  }
  for (Index i = 0; i < working_count(); ++i) {
    if (direction_[i] == 0 || reduced_[i] > negligible * negligible * largest) continue;
    row(working_[i]).add_to(residual_.data(), direction_[i]);
    direction_[i] = 0;
  }
}

DualActiveSet::Blocker DualActiveSet::first_blocker(bool dependent, double longest_step) {
  const Index count = working_count();
  if (dependent) drop_negligible_coefficients();
  const auto is_rounding = [&](Index j) {
    double sum = 0;
    for (Index i = 0; i < count; ++i) sum += std::abs(direction_[i] * row(working_[i]).at(j));
    return std::abs(residual_[j]) <= negligible * sum || std::abs(residual_[j]) < underflow;
  };

  Blocker first;
  for (Index i = 0; i < count; ++i) {
    const Index r = working_[i];
    if (p_.sides[r] * direction_[i] <= 0 || p_.lower[r] == p_.upper[r]) continue;
    const double step = std::max(0.0, multiplier_[i] / direction_[i]);
    if (step < first.step) first = {i, true, step};
  }
  for (Index j = 0; j < p_.size; ++j) {
    const auto [low, high] = leeway_[j].slope();
    const double reached = slope_[j] - std::min(first.step, longest_step) * residual_[j];
    if (!(reached <= low || reached >= high) || residual_[j] == 0) continue;
    const double step = std::max(0.0, (slope_[j] - (residual_[j] > 0 ? low : high)) / residual_[j]);
    if (step < first.step && !(dependent && is_rounding(j))) first = {j, false, step};
  }
  return first;
}

// Raises the violated constraint's multiplier until it holds. Returns false if it never would.
bool DualActiveSet::enforce(Violation violation) {
  const double jump = jump_at(violation);
  for (double raised = 0;;) {
    count_step();
    const double rate = find_direction(violation);
    // A dependent constraint is violated by the working rows' errors too, so those go first.
    if (rate == 0 && raised == 0 && drifted_) {
      polish();
      violation.amount = amount_of(violation);
      if (violation.amount <= 0) return true;
      continue;
    }
    if (rate == 0 && raised == 0 && is_excusable(violation)) {
      excuse(violation);
      return true;
    }
    pivoted_ = true;
    drifted_ = drifted_ || rate > 0;
    const double full_step = rate > 0 ? std::max(0.0, violation.amount / rate) : infinity;
    const Blocker blocker = first_blocker(rate == 0, std::min(full_step, jump - raised));
    const double step = std::min({full_step, blocker.step, jump - raised});
    if (step == infinity) return give_up(violation);

    const bool passes_kink = step == jump - raised && step < full_step;
    raise_multiplier(step, rate);
    raised += step;
    violation.amount -= step * rate;
    if (passes_kink) {
      pass_kink(violation.index, violation.side);
      return true;
    }
    if (step == full_step) {
      violation.is_row ? add_row(violation, raised, rate) : hold_on_knot(violation, raised, rate);
      return true;
    }
    blocker.is_row ? drop_row(blocker.index) : release(blocker.index, residual_[blocker.index] > 0 ? -1 : 1);
  }
}

// A kink's multiplier ends at the next slope.
inline double DualActiveSet::jump_at(const Violation& violation) const {
  if (violation.is_row) return infinity;
  const double* slope = &p_.graphs[violation.index][p_.pieces[violation.index]];
  return std::abs(slope[Index{2} * violation.side] - slope[0]);
}

double DualActiveSet::amount_of(const Violation& violation) const {
  const auto& [index, is_row, side, amount] = violation;
  return side * (is_row ? row(index).dot(p_.point) - bound(index, side)
                        : p_.point[index] - p_.graphs[index][p_.pieces[index] + side]);
}

// Along the latest direction. The point stays if the entering normal is dependent.
inline void DualActiveSet::raise_multiplier(double step, double rate) {
  const double move = rate > 0 ? step : 0;
  for (Index i = 0; i < working_count(); ++i) multiplier_[i] -= step * direction_[i];
  for (Index j = 0; j < p_.size; ++j) {
    p_.point[j] -= move * softness_[j] * residual_[j];
    slope_[j] -= leeway_[j].held * step * residual_[j];
  }
}

inline void DualActiveSet::pass_kink(Index j, int side) {
  set_piece(j, p_.pieces[j] + 2 * side);
  slope_[j] = p_.graphs[j][p_.pieces[j]];
}

inline void DualActiveSet::add_row(const Violation& entering, double multiplier, double rate) {
  multiplier_[working_count()] = entering.side * multiplier;
  for (Index i = 0; i < working_count(); ++i) reduced_[i] *= entering.side;
  factor_.append(reduced_.data(), rate);
  working_.push_back(entering.index);
  p_.sides[entering.index] = static_cast<std::int8_t>(entering.side);
}

inline void DualActiveSet::hold_on_knot(const Violation& entering, double multiplier, double rate) {
  const Index j = entering.index;
  const double root = std::sqrt(p_.metric[j]);
  for (Index i = 0; i < working_count(); ++i) reduced_[i] *= root;
  factor_.downdate(reduced_.data(), rate * p_.metric[j]);
  set_piece(j, p_.pieces[j] + entering.side);
  p_.point[j] = p_.graphs[j][p_.pieces[j]];
  slope_[j] += entering.side * multiplier;
  --free_count_;
}

void DualActiveSet::drop_row(Index position) {
  count_step();
  p_.sides[working_[position]] = 0;
  std::copy(multiplier_.data() + position + 1, multiplier_.data() + working_count(), &multiplier_[position]);
  working_.erase(working_.begin() + position);
  factor_.remove(position);
}

void DualActiveSet::release(Index j, int side) {
  count_step();
  set_piece(j, p_.pieces[j] + side);
  slope_[j] = p_.graphs[j][p_.pieces[j]];
  ++free_count_;
  const double root = std::sqrt(softness_[j]);
  for (Index i = 0; i < working_count(); ++i) reduced_[i] = root * row(working_[i]).at(j);
  factor_.update(reduced_.data());
}

// Tells rounding, as in 0.1 + 0.2 ≤ 0.3, from a true violation of a constraint that depends on the others.
bool DualActiveSet::is_excusable(const Violation& violation) const {
  double noise = noise_in(violation);
  if (violation.amount > never_excusable * noise) return false;
  for (Index i = 0; i < working_count(); ++i) {
    if (direction_[i] != 0) noise += std::abs(direction_[i]) * noise_in({working_[i], true});
  }
  return violation.amount <= noise;
}

// Nothing mends the violation. Returns true if that is only rounding after all.
bool DualActiveSet::give_up(const Violation& violation) {
  conflict_.clear();
  if (violation.is_row) conflict_.push_back({violation.index, static_cast<double>(violation.side)});
  for (Index i = 0; i < working_count(); ++i) {
    if (direction_[i] != 0) conflict_.push_back({working_[i], -direction_[i]});
  }
  if (!is_excusable(violation)) return false;
  excuse(violation);
  settle();  // The abandoned multiplier has to be taken out of the others.
  return true;
}

// Forces the signs and intervals that hold up to rounding, so that the subgradient is one.
bool DualActiveSet::finish() {
  std::fill_n(p_.multipliers, p_.row_count, 0.0);
  for (Index i = 0; i < working_count(); ++i) {
    const Index r = working_[i];
    if (p_.sides[r] * multiplier_[i] < 0 && p_.lower[r] < p_.upper[r]) {
      row(r).add_to(force_.data(), -multiplier_[i]);
    } else {
      p_.multipliers[r] = multiplier_[i];
    }
  }
  for (Index j = 0; j < p_.size; ++j) {
    const auto within = [](double value, Interval ends) {
      return std::min(std::max(value, ends.low), ends.high);
    };
    if (std::abs(p_.point[j]) < vanishing * magnitude(j, 1)) p_.point[j] = 0;
    p_.point[j] = within(p_.point[j], leeway_[j].point());
    p_.subgradient[j] = within(slope_[j], leeway_[j].slope()) + force_[j];
  }
  return (rows_hold_ && excused_.empty()) || rows_hold_but_for_noise();
}

bool DualActiveSet::rows_hold_but_for_noise() const {
  for (Index r = 0; r < p_.row_count; ++r) {
    const double value = row(r).dot(p_.point);
    const double low = p_.sides[r] > 0 ? p_.upper[r] : p_.lower[r];
    const double high = p_.sides[r] < 0 ? p_.lower[r] : p_.upper[r];
    if (!(std::max(low - value, value - high) <= tolerated_noise * noise_in({r, true}))) return false;
  }
  return true;
}

}  // namespace semistar::detail
