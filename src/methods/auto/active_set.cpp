#include "methods/auto/active_set.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "methods/auto/tuning.hpp"
#include "platform/watch.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {

PrimalActiveSet::Outcome PrimalActiveSet::solve(Engine& engine, Index most_free, bool may_yield,
                                                Leeway leeway) {
  if (!begin(engine.x(), most_free, leeway)) return Outcome::failed;
  double enough = 0;
  for (int round = 0; round < most_rounds; ++round) {
    heed_limits();
    find_gradient(engine);
    if (!gradient_.allFinite()) return Outcome::failed;
    if (round == 0 && leeway.forcing > 0) enough = leeway.forcing * steepest_rate(engine.metric());
    negligible_ = std::max(noise(engine), enough);
    const Index urgent = rank_candidates(engine.metric());
    if (urgent == 0 && round > 0) return Outcome::solved;
    if (may_yield && is_heading_beyond(most_free, urgent)) return Outcome::failed;
    if (round >= rounds_before_growth && urgent > crowd * newcomers_)
      newcomers_ = std::min(2 * newcomers_, most_newcomers);
    choose_working_set(urgent);
    load_working_set(engine);
    const Index before = pivots_left_;
    if (!solve_on_working_set(engine.metric())) return is_unbounded_ ? Outcome::unbounded : Outcome::failed;
    if (std::ssize(working_) == engine.size() || pivots_left_ == before) return Outcome::solved;
    // Damping lets far more coordinates go free than J has rank.
    if (damping_ >= damping_of_poor_model) return Outcome::solved;
  }
  is_resumed_ = true;
  return Outcome::improved;
}

// False if too many coordinates are free already.
bool PrimalActiveSet::begin(const Vector& x, Index most_free, Leeway leeway) {
  damping_ = leeway.damping;
  is_unbounded_ = false;
  most_free_ = std::max(most_free, always_affordable);
  newcomers_ = std::max(newcomers_, first_newcomers);
  if (locate(x) > most_free_) return false;
  if (!std::exchange(is_resumed_, false)) pivots_left_ = pivots_for_each * (most_free + x.size());
  is_free_.assign(x.size(), 0);
  free_.clear();
  factor_.reset(0);
  return true;
}

// With a quarter of the limit free and the rest to come, Newton steps are quicker, unless the free
// coordinates are nearly dependent.
bool PrimalActiveSet::is_heading_beyond(Index most_free, Index urgent) const {
  const Index free = std::ssize(free_);
  return 4 * free > most_free && free + urgent > most_free && independence_ > well_independent;
}

// Starts from x, moved within the bounds. Returns how many coordinates are on no knot.
Index PrimalActiveSet::locate(const Vector& x) {
  point_.resize(x.size());
  pieces_.resize(x.size());
  Index loose = 0;
  for (Index i = 0; i < x.size(); ++i) {
    const ScalarProx found = nearest_point(form_.cost->graph(i), x[i]);
    point_[i] = found.point;
    pieces_[i] = found.piece;
    loose += on_knot(found.piece) ? 0 : 1;
  }
  return loose;
}

void PrimalActiveSet::find_gradient(Engine& engine) {
  change_ = point_ - engine.x();
  gradient_.setZero(engine.size());
  if (!change_.isZero(0)) engine.jacobian().multiply(change_, gradient_, Side::plain);
  gradient_ += engine.value();
  if (form_.curvature != nullptr) gradient_ += form_.curvature->cwiseProduct(point_);
  if (damping_ > 0) gradient_ += damping_ * engine.metric().cwiseProduct(change_);
}

// Rates are compared over the root of their metric.
double PrimalActiveSet::noise(const Engine& engine) const {
  const auto sizes = gradient_.cwiseAbs().cwiseMax(engine.value().cwiseAbs()).array();
  return rounding_of_rate * std::sqrt((sizes.square() / engine.metric().array()).maxCoeff());
}

PrimalActiveSet::Urge PrimalActiveSet::urge(Index i, double gradient) const {
  const double* piece = &form_.cost->graph(i)[pieces_[i]];
  const Index reach = on_knot(pieces_[i]) ? 1 : 0;
  const double up = -gradient - piece[reach];
  const double down = gradient + piece[-reach];
  return up > down ? Urge{1, up} : Urge{-1, down};
}

double PrimalActiveSet::steepest_rate(const Vector& metric) const {
  double steepest = 0;
  for (Index i = 0; i < point_.size(); ++i) {
    const double rate = urge(i, gradient_[i]).rate;
    if (rate > 0) steepest = std::max(steepest, rate * rate / metric[i]);
  }
  return std::sqrt(steepest);
}

// Gives a low key to coordinates on no knot, then to those that are keenest to leave theirs or nearest to
// it. Returns how many want to move.
Index PrimalActiveSet::rank_candidates(const Vector& metric) {
  candidates_.clear();
  Index urgent = 0;
  for (int i = 0; i < point_.size(); ++i) {
    if (is_free_[i] != 0) continue;
    const double rate = urge(i, gradient_[i]).rate;
    const double score = rate * std::abs(rate) / metric[i];
    urgent += score > negligible_ * negligible_ ? 1 : 0;
    candidates_.emplace_back(on_knot(pieces_[i]) ? -score : -infinity, i);
  }
  return urgent;
}

void PrimalActiveSet::choose_working_set(Index urgent) {
  const Index loose = std::count_if(candidates_.begin(), candidates_.end(),
                                    [](const auto& candidate) { return candidate.first == -infinity; });
  const Index on_knots = std::max(newcomers_, std::min((std::ssize(free_) + loose) / 2, urgent));
  const Index count = std::min(std::ssize(candidates_), loose + on_knots);
  std::partial_sort(candidates_.begin(), candidates_.begin() + count, candidates_.end());
  for (int& k : free_) k = working_[k];
  working_ = free_;
  std::iota(free_.begin(), free_.end(), 0);
  for (Index k = 0; k < count; ++k) working_.push_back(candidates_[k].second);
}

// Copies the model on the working set into dense arrays.
void PrimalActiveSet::load_working_set(const Engine& engine) {
  const Index size = std::ssize(working_);
  for (auto* buffer : {&local_gradient_, &reduced_, &direction_}) buffer->resize(size);
  factor_.grow(std::min(size, most_free_));
  block_.resize(size * size);
  Eigen::Map<Matrix> block(block_.data(), size, size);
  engine.jacobian().fill_block(working_, block);
  for (Index k = 0; k < size; ++k) {
    block(k, k) += form_.curvature_at(working_[k]) + damping_ * engine.metric()[working_[k]];
    local_gradient_[k] = gradient_[working_[k]];
  }
}

bool PrimalActiveSet::solve_on_working_set(const Vector& metric) {
  if (free_.empty()) free_together();
  for (int k = 0; k < std::ssize(working_); ++k) {
    if (is_free_[working_[k]] == 0 && !on_knot(pieces_[working_[k]]) && !enter(k)) return false;
  }
  for (int k = keenest(metric); k >= 0; k = keenest(metric)) {
    if (!enter(k)) return false;
  }
  return true;
}

// The position in the working set at which the model falls fastest, or −1 if it falls nowhere.
int PrimalActiveSet::keenest(const Vector& metric) const {
  int found = -1;
  double best = negligible_ * negligible_;
  for (int k = 0; k < std::ssize(working_); ++k) {
    const int i = working_[k];
    if (is_free_[i] != 0) continue;
    const double rate = urge(i, local_gradient_[k]).rate;
    if (rate * std::abs(rate) <= best * metric[i]) continue;
    best = rate * rate / metric[i];
    found = k;
  }
  return found;
}

// Frees the coordinates on no knot that are clearly independent, and takes them to their minimum. After a
// Newton-like step few of them leave, so this is far quicker than entering each.
void PrimalActiveSet::free_together() {
  for (int k = 0; k < std::ssize(working_) && std::ssize(free_) < most_free_; ++k) {
    if (on_knot(pieces_[working_[k]])) continue;
    if (const double schur = reduce(k); schur > safe_schur * diagonal(k)) make_free(k, schur);
  }
  while (!free_.empty()) {
    heed_limits();
    --pivots_left_;
    for (Index f = 0; f < std::ssize(free_); ++f) {
      const int i = working_[free_[f]];
      direction_[f] = -local_gradient_[free_[f]] - form_.cost->graph(i)[pieces_[i]];
    }
    factor_.forward(direction_.data());
    factor_.backward(direction_.data());
    const Limit limit = first_knot(1);
    move_free(limit.step);
    if (limit.blocker < 0) return;
    drop(limit.blocker);
  }
}

// Moves a coordinate to the minimum or to its next knot, with the free ones kept at their minimum.
bool PrimalActiveSet::enter(int k) {
  const int i = working_[k];
  auto [side, rate] = urge(i, local_gradient_[k]);
  if (on_knot(pieces_[i])) pieces_[i] += side;
  while (pivots_left_-- > 0) {
    if (pivots_left_ % pivots_between_looks == 0) heed_limits();
    const double schur = find_direction(k, side);
    if (!(schur >= concave_schur * diagonal(k))) return false;
    const double full_step = schur > least_schur * diagonal(k) ? std::max(0.0, rate) / schur : infinity;
    const Limit limit = first_knot(room(k, side));
    const double step = std::min(full_step, limit.step);
    is_unbounded_ = step == infinity;
    if (is_unbounded_) return false;
    move(k, side * step);
    move_free(step);
    if (full_step < limit.step) {
      if (std::ssize(free_) == most_free_) return false;
      make_free(k, schur);
      return true;
    }
    if (limit.blocker < 0) {
      land(k, side);
      return true;
    }
    drop(limit.blocker);
    rate -= step * schur;
  }
  return false;
}

// Leaves R⁻ᵀ times the coordinate's column in `reduced_`, and returns its Schur complement.
double PrimalActiveSet::reduce(int k) {
  const double* column = &block_[k * working_.size()];
  for (Index f = 0; f < std::ssize(free_); ++f) reduced_[f] = column[free_[f]];
  factor_.forward(reduced_.data());
  return column[k] - dot(reduced_.data(), reduced_.data(), std::ssize(free_));
}

// How the free coordinates follow a unit step of the entering one. Returns the curvature along it.
double PrimalActiveSet::find_direction(int k, int side) {
  const double schur = reduce(k);
  for (Index f = 0; f < std::ssize(free_); ++f) direction_[f] = -side * reduced_[f];
  factor_.backward(direction_.data());
  return schur;
}

double PrimalActiveSet::room(int k, int side) const {
  const int i = working_[k];
  const Graph graph = form_.cost->graph(i);
  const int knot = pieces_[i] + side;
  return knot < 0 || knot > last_piece(graph) ? infinity : std::max(0.0, side * (graph[knot] - point_[i]));
}

PrimalActiveSet::Limit PrimalActiveSet::first_knot(double longest) const {
  Limit first{longest, -1};
  for (Index f = 0; f < std::ssize(free_); ++f) {
    if (direction_[f] == 0) continue;
    const double step = room(free_[f], direction_[f] > 0 ? 1 : -1) / std::abs(direction_[f]);
    if (step < first.step) first = {step, f};
  }
  return first;
}

void PrimalActiveSet::move(int k, double amount) {
  point_[working_[k]] += amount;
  add_scaled(amount, &block_[k * working_.size()], local_gradient_.data(), std::ssize(working_));
}

void PrimalActiveSet::move_free(double step) {
  for (Index f = 0; f < std::ssize(free_); ++f) move(free_[f], step * direction_[f]);
}

// After `reduce(k)`.
void PrimalActiveSet::make_free(int k, double schur) {
  factor_.append(reduced_.data(), schur);
  free_.push_back(k);
  is_free_[working_[k]] = 1;
  independence_ += (schur / diagonal(k) - independence_) / independence_memory;
}

void PrimalActiveSet::drop(Index blocker) {
  land(free_[blocker], direction_[blocker] > 0 ? 1 : -1);
  free_.erase(free_.begin() + blocker);
  factor_.remove(blocker);
}

void PrimalActiveSet::land(int k, int side) {
  const int i = working_[k];
  pieces_[i] += side;
  point_[i] = form_.cost->graph(i)[pieces_[i]];
  is_free_[i] = 0;
}

}  // namespace semistar::detail
