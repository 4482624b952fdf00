#include "methods/interior/face_newton.hpp"

#include <array>
#include <utility>

#include "methods/certificate/scales.hpp"
#include "methods/interior/tuning.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

constexpr std::array noise_levels{1e-15, 1e-13, 1e-11, 0.0};

}  // namespace

Move FaceNewton::step(Engine& engine) {
  const Gain gain = is_done_ ? Gain::failed : solve_on_face(engine);
  if (gain == Gain::failed) return failed(Status::stalled);
  const Index before = std::exchange(changes_, correct_pieces(engine));
  const bool is_first = ++steps_ == 1;
  const bool is_last_digit = !is_first && changes_ == 0 && gain == Gain::none;
  is_done_ = is_last_digit || steps_ >= most_face_steps || (!is_first && changes_ > 0 && changes_ >= before);
  Loan subgradient = engine.borrow();
  if (!remove_noise(engine, !is_first && changes_ == 0, *subgradient)) return failed(Status::stalled);
  engine.change_metric().set(frame_.metric);
  if (!engine.approximate_in_place(*subgradient)) return failed(Status::stalled);
  return {.step = Step::newton, .is_last_digit = is_last_digit};
}

bool FaceNewton::move_to_x(Engine& engine) {
  return engine.problem().map->extends_beyond_bounds() ? engine.move_to(x_)
                                                       : engine.move_to(engine.bounds().clamp(x_));
}

FaceNewton::Gain FaceNewton::solve_on_face(Engine& engine) {
  face_.reset(engine.size(), engine.context());
  for (Index i = 0; i < x_.size(); ++i) {
    face_.fixed[i] = static_cast<std::uint8_t>(on_knot(pieces_[i]));
    if (on_knot(pieces_[i])) x_[i] = frame_.graphs[i][pieces_[i]];
  }
  for (int attempt = 0; attempt < most_face_factorisations; ++attempt, damping_ *= face_damping_rise) {
    if (!move_to_x(engine) || !engine.linearize()) break;
    shift_ = damping_.cwiseProduct(frame_.metric);
    if (const Gain gain = refine(engine); gain != Gain::failed) return gain;
  }
  return Gain::failed;
}

// Passes with one factorisation take out what the damping leaves.
FaceNewton::Gain FaceNewton::refine(Engine& engine) {
  const double first_error = find_residual(engine);
  double error = first_error;
  bool is_fine = false;
  for (int pass = 0; pass < most_face_passes && error > 0; ++pass) {
    {
      const PhaseTimer timer(engine.seconds().linear);
      if (pass == 0 && !engine.jacobian().factor({1, &shift_}, face_)) return Gain::failed;
      if (!engine.jacobian().solve(residual_, Side::plain, {face_accuracy, true})) {
        if (pass > 0 && error < harmless_violation * frame_.size_of(x_)) break;  // It was only noise.
        return Gain::failed;
      }
    }
    x_ -= residual_;
    const double size = frame_.size_of(x_);
    if (pass > 0) drop_noise(noise_levels[0] * size, x_);
    if (!move_to_x(engine)) return Gain::failed;
    const double before = std::exchange(error, find_residual(engine));
    const bool is_small = error < near_rounding * size;
    const bool was_fine = std::exchange(is_fine, is_small && pass > 0);
    overshoot_ = find_overshoot(engine);
    if (overshoot_ > plain_overshoot * error && overshoot_ > near_rounding * size) break;
    if (is_fine) error = drop_rounding(engine);
    if (error > pass_gain * before && (was_fine || !is_small)) break;
  }
  const bool had_room = first_error > harmless_violation * frame_.size_of(x_);
  return had_room && error < pass_gain * first_error ? Gain::some : Gain::none;
}

double FaceNewton::find_overshoot(Engine& engine) const {
  return max_of_ranges(engine.context(), x_.size(), [&](Range r) {
    double most = 0;
    for (Index i = r.begin; i < r.end; ++i) {
      const Graph graph = frame_.graphs[i];
      const int piece = pieces_[i];
      if (on_knot(piece)) continue;
      const double beyond = std::max(piece > 0 ? graph[piece - 1] - x_[i] : 0,
                                     piece < last_piece(graph) ? x_[i] - graph[piece + 1] : 0);
      if (beyond > most * frame_.unit[i]) most = beyond / frame_.unit[i];
    }
    return most;
  });
}

double FaceNewton::find_residual(Engine& engine) {
  resize_large(residual_, x_.size());
  return max_of_ranges(engine.context(), x_.size(), [&](Range r) {
    for (Index i = r.begin; i < r.end; ++i)
      residual_[i] = on_knot(pieces_[i]) ? 0 : engine.value()[i] + frame_.graphs[i][pieces_[i]];
    return r(residual_).cwiseQuotient(r(frame_.force_unit)).lpNorm<Eigen::Infinity>();
  });
}

// Correcting the rounding errors of large rows would only pass them on to the small ones.
double FaceNewton::drop_rounding(Engine& engine) {
  Loan terms = engine.borrow_copy(x_);
  engine.jacobian().sum_term_sizes(*terms, Side::plain);
  *terms += engine.value().cwiseAbs();
  residual_ = (residual_.array().abs() <= rounding_of_row / 2 * terms->array()).select(0, residual_);
  return residual_.cwiseQuotient(frame_.force_unit).lpNorm<Eigen::Infinity>();
}

// A coordinate that has passed a knot stops on it, and one whose knot cannot bear its force leaves it.
// Returns how many do so by more than rounding.
Index FaceNewton::correct_pieces(const Engine& engine) {
  const double noise = harmless_violation * frame_.size_of(x_);
  Index changes = 0;
  for (Index i = 0; i < x_.size(); ++i) {
    const Graph graph = frame_.graphs[i];
    int& piece = pieces_[i];
    if (on_knot(piece)) {
      const double force = -engine.value()[i];
      const double excess = force - std::clamp(force, graph[piece - 1], graph[piece + 1]);
      if (std::abs(excess) <= noise * frame_.force_unit[i]) continue;
      piece += excess > 0 ? 1 : -1;
      ++changes;
      continue;
    }
    for (const int side : {-1, 1}) {
      if (piece + side < 0 || piece + side > last_piece(graph)) continue;
      const double beyond = side * (x_[i] - graph[piece + side]);
      if (beyond <= 0) continue;
      x_[i] = graph[piece + side];
      piece += side;
      changes += beyond > noise * frame_.unit[i] ? 1 : 0;
      break;
    }
  }
  return changes;
}

// The one at the engine's x that best balances f. Returns the largest share of its terms by which a row is
// still off.
double FaceNewton::find_subgradient(Engine& engine, Vector& subgradient) {
  Loan terms = engine.borrow_copy(engine.x());
  engine.jacobian().sum_term_sizes(*terms, Side::plain);
  double worst = 0;
  for (Index i = 0; i < x_.size(); ++i) {
    const double value = engine.value()[i];
    subgradient[i] = nearest_slope(frame_.graphs[i], engine.x()[i], -value);
    const double size = (*terms)[i] + std::abs(value) + std::abs(subgradient[i]);
    if (std::abs(value + subgradient[i]) > worst * size) worst = std::abs(value + subgradient[i]) / size;
  }
  return worst;
}

// A knot is exact however near 0 it lies, as is the capacity of a solar plant at dusk.
void FaceNewton::drop_noise(double noise, Vector& point) const {
  for (Index i = 0; i < x_.size(); ++i)
    point[i] = std::abs(x_[i]) <= noise * frame_.unit[i] && !on_knot(pieces_[i]) ? 0 : x_[i];
}

// At a degenerate solution, unknowns that should be 0 come out as noise, and a row that has only such terms
// is wholly off.
bool FaceNewton::remove_noise(Engine& engine, bool is_thorough, Vector& subgradient) {
  const double size = frame_.size_of(x_);
  Loan point = engine.borrow();
  const auto error_without = [&](double level) {
    drop_noise(level * size, *point);
    return engine.move_to(engine.bounds().clamp(*point)) ? find_subgradient(engine, subgradient) : infinity;
  };
  double best_level = 0;
  double best = infinity;
  for (const double level : noise_levels) {
    const double error = error_without(level);
    if (error <= exact_rows || (error < infinity && !is_thorough)) return true;
    if (error < best) best_level = level;
    best = std::min(best, error);
  }
  return error_without(best_level) < infinity;
}

}  // namespace semistar::detail
