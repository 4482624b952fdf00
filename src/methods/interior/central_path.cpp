#include "methods/interior/central_path.hpp"

#include "methods/interior/first_point.hpp"
#include "methods/interior/tuning.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {

CentralPath::CentralPath(const Frame& frame, const Context& context)
    : frame_(frame),
      barriers_(frame, context),
      patience_(path_patience),
      damping_(first_damping),
      least_damping_(first_damping) {}

bool CentralPath::begin(Engine& engine, Start start) {
  movable_.reset(engine.size(), engine.context());
  movable_.fixed = barriers_.fixed();
  if (!find_first_point(engine, frame_, movable_, start, barriers_) || !go_to_iterate(engine)) return false;
  measure_error(engine);
  first_residual_ = errors_.residual;
  return true;
}

double CentralPath::step(Engine& engine) {
  for (; damping_ <= largest_damping; damping_ *= path_damping_rise) {
    if (!engine.is_affine() && !((engine.x() == x_ || engine.move_to(x_)) && engine.linearize())) return 0;
    if (!predict(engine) || (is_cramped() && !(widen(engine) && predict(engine))) || !correct(engine))
      continue;
    const double residual_before = errors_.residual;
    const double length =
        search_line(engine, share_to_boundary * barriers_.longest_step(1 / share_to_boundary));
    if (length == 0) continue;
    measure_error(engine);
    const double mu = barriers_.count() > 0 ? errors_.mu : 1;
    is_spent_ = patience_.is_exhausted(std::max(engine.is_affine() ? errors_.residual : errors_.imbalance,
                                                last_residual * first_residual_) *
                                       mu) ||
                (barriers_.count() > 0 && mu < last_mu * work_);
    adapt_damping(residual_before);
    return length;
  }
  return 0;
}

bool CentralPath::go_to_iterate(Engine& engine) {
  if (!move_to_barriers(engine, barriers_, x_)) return false;
  errors_ = barriers_.find_errors(x_, engine.value());
  return true;
}

void CentralPath::measure_error(Engine& engine) {
  const double mu = errors_.mu;
  if (mu < work_renewal * mu_of_work_) {
    dx_ = x_;
    engine.jacobian().sum_term_sizes(dx_, Side::plain);
    const auto terms = (dx_ + engine.value().cwiseAbs()).cwiseQuotient(frame_.force_unit);
    // Toward a solution at 0 it falls no faster than μ.
    work_ =
        std::max(work_renewal * work_, x_.cwiseQuotient(frame_.unit).cwiseAbs().cwiseProduct(terms).mean());
    mu_of_work_ = mu;
  }
  const double residual_share = errors_.residual > 0 ? errors_.residual / errors_.size : 0;
  const double mu_share = mu > 0 ? mu / work_ : 0;
  is_residual_worst_ = residual_share > mu_share;
  error_ = std::max(residual_share, mu_share);
}

// The Newton step for s·z = 0. It only guides the corrector, so it is not refined.
bool CentralPath::predict(Engine& engine) {
  heed_limits();
  const PhaseTimer timer(engine.seconds().linear);
  barriers_.find_shift(damping_, shift_);
  if (!engine.jacobian().factor({1, &shift_}, movable_) ||
      !solve(engine, 0, 0, barriers_.count() > 0 ? infinity : direction_accuracy))
    return false;
  reach_ = barriers_.longest_step(1);
  return true;
}

bool CentralPath::is_cramped() {
  const double usual = std::min(1.0, many_barriers / static_cast<double>(barriers_.count() + 1));
  short_steps_ = reach_ < usual * cramped_reach ? short_steps_ + 1 : 0;
  return short_steps_ >= cramped_steps && widenings_ < most_widenings &&
         errors_.residual > cramped_residual * first_residual_;
}

bool CentralPath::widen(Engine& engine) {
  ++widenings_;
  short_steps_ = 0;
  patience_ = Patience(path_patience);
  barriers_.center(barriers_.gap - barriers_.force, widening * errors_.mu,
                   !engine.problem().map->extends_beyond_bounds());
  if (!go_to_iterate(engine) || !engine.linearize()) return false;
  measure_error(engine);
  return true;
}

// The step for s·z = σμ, with the product of the predictor's changes taken off. σ is small if that got far.
bool CentralPath::correct(Engine& engine) {
  if (barriers_.count() == 0) return true;
  const PhaseTimer timer(engine.seconds().linear);
  // The predictor has s·Δz + z·Δs = −s·z.
  const double left = 1 - reach_ + reach_ * reach_ * barriers_.mean_product_of_changes() / errors_.mu;
  return solve(engine, errors_.mu * std::clamp(std::pow(left, 3), least_centering, 1.0),
               reach_ < poor_reach ? reach_ : 1, direction_accuracy);
}

bool CentralPath::solve(Engine& engine, double product, double share_of_changes, double accuracy) {
  barriers_.find_right_side(product, share_of_changes, dx_);
  if (!engine.jacobian().solve(dx_, Side::plain, {accuracy, true})) return false;
  barriers_.find_direction(dx_);
  return true;
}

// An affine f needs no search. For another, the forces first take up what its curvature adds to the residual.
double CentralPath::search_line(Engine& engine, double length) {
  const auto merit = [&] { return errors_.imbalance + std::sqrt(errors_.mu); };
  recent_[steps_++ % recent_.size()] = merit();
  barriers_.begin_step();
  if (engine.is_affine()) {
    barriers_.advance(length);
    if (go_to_iterate(engine)) return length;
  } else {
    const Point from{x_, engine.value()};
    Vector foreseen;
    const double longest = length;
    for (int halvings = 0; std::ldexp(longest, -halvings) > shortest_path_step; ++halvings) {
      length = std::ldexp(longest, -halvings);
      barriers_.advance(length);
      if (!move_to_barriers(engine, barriers_, x_)) continue;
      engine.jacobian().multiply(x_ - from.x, foreseen, Side::plain);
      barriers_.absorb(engine.value() - from.value - foreseen);
      errors_ = barriers_.find_errors(x_, engine.value());
      if (merit() <= (1 - path_decrease * length) * *std::max_element(recent_.begin(), recent_.end()))
        return length;
    }
  }
  barriers_.undo_step();
  if (go_to_iterate(engine)) measure_error(engine);
  return 0;
}

// Constraints such as second differences on a fine mesh have singular values below any fixed damping.
void CentralPath::adapt_damping(double residual_before) {
  const double pull = damping_ * barriers_.largest_move();
  if (pull > damping_to_blame * errors_.residual &&
      (is_residual_worst_ || pull > damping_to_blame * residual_before))
    least_damping_ = std::max(smallest_damping, least_damping_ / path_damping_fall);
  damping_ = std::max(least_damping_, damping_ / path_damping_fall);
}

}  // namespace semistar::detail
