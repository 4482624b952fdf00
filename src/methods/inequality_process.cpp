#include "methods/inequality_process.hpp"

#include <fmt/core.h>

#include "methods/auto/automatic.hpp"
#include "methods/interior/interior.hpp"
#include "methods/paper/paper.hpp"

namespace semistar::detail {
namespace {

// e⁻ˣ = 1e-40 takes this many Newton steps outward, and has a solution. More are taken for a runaway.
constexpr int most_outward_steps = 100;
constexpr int most_runaways = 6;
constexpr double far_beyond_start = 1e6;  // A method that gives up so far out has run away.

// A method with no fallback counts as stuck after so many steps without a better point.
constexpr int newton_idle_steps = 10;
constexpr int first_order_idle_steps = 200;

// A residual that is rounding may yet fall below a tolerance within this factor, by another way's luck.
constexpr double within_luck = 30;
constexpr int lucky_tries = 3;

/// These begin within the bounds, and tell by themselves when they are stuck.
bool is_our_own(Method method) { return method == Method::automatic || method == Method::interior; }

StepperPtr make_stepper(Engine& engine, const Options& options) {
  switch (options.method) {
    case Method::automatic:
      return make_automatic(engine);
    case Method::interior:
      return make_interior();
    case Method::newton:
      return make_plain_newton();
    case Method::heuristic:
      return make_heuristic();
    case Method::hybrid:
      return make_hybrid(options.fallback);
    case Method::golden_ratio:
      return make_golden_ratio();
    default:
      return make_splitting(options.method);
  }
}

}  // namespace

InequalityProcess::InequalityProcess(Engine& engine, const Vector& start, const Options& options)
    : engine_(engine), start_(start), options_(options), certificate_(engine, start, options.tolerance) {}

std::optional<Status> InequalityProcess::begin() {
  if (start_.size() == 0) {  // Constraints on nothing can still be empty.
    engine_.adopt(start_, start_);
    engine_.change_metric().set_all(1);
    engine_.approximate();
    return {};
  }
  if (is_our_own(options_.method) ? begin_automatic(engine_, start_) : engine_.restart_at(start_)) {
    stepper_ = make_stepper(engine_, options_);
    first_size_ = std::max(start_.lpNorm<Eigen::Infinity>(), engine_.d().lpNorm<Eigen::Infinity>());
    return {};
  }
  has_prox_failed_ = engine_.is_linearized();
  return has_prox_failed_ ? Status::stalled : Status::bad_start;
}

Judgement InequalityProcess::judge(const Result& so_far) {
  if (start_.size() == 0) return {0, Finding::solved};
  if (last_look_) return *last_look_;
  value_at_d_ = {};
  Residual found = engine_.residual();
  const double residual = found.norm;
  if (is_first_order(options_.method) && residual < infinity) value_at_d_ = engine_.borrow_copy(*found.value);
  idle_steps_ = residual < so_far.residual ? 0 : idle_steps_ + 1;
  verdict_ = {residual};
  if (latest_move_.is_on_its_way) return verdict_;
  const Pace now = pace(residual, so_far);
  const bool is_due = residual <= options_.tolerance && so_far.iterations >= next_examination_ &&
                      (!options_.paper || meets_papers_rule(residual, so_far));
  if (!is_due && now != Pace::stuck) return verdict_;
  verdict_ = certificate_.judge(std::move(found), now, so_far);
  if (verdict_.finding == Finding::moving_out) {
    ++outward_steps_;
    outward_coordinate_ = verdict_.coordinate;
  }
  // An examination costs as much as many first-order steps.
  if (is_first_order(options_.method)) next_examination_ = so_far.iterations + so_far.iterations / 20;
  return verdict_;
}

bool InequalityProcess::meets_papers_rule(double residual, const Result& so_far) const {
  if (so_far.history.empty()) return merit() == 0;
  // From a start near the solution, rounding puts the rule out of reach.
  return merit() <= 1e-12 * so_far.history.front().merit || residual >= so_far.history.back().residual;
}

Pace InequalityProcess::pace(double residual, const Result& so_far) const {
  if (latest_move_.is_last_digit) return Pace::stuck;
  const int most_idle = is_first_order(options_.method) ? first_order_idle_steps : newton_idle_steps;
  if (!is_our_own(options_.method) && idle_steps_ > 0 && idle_steps_ % most_idle == 0) return Pace::stuck;
  const bool is_slow = !so_far.history.empty() && residual >= 0.5 * so_far.history.back().residual;
  return is_slow || is_first_order(options_.method) ? Pace::slow : Pace::quick;
}

Move InequalityProcess::step(const Result& so_far) {
  engine_.set_forcing(
      std::clamp(so_far.history.back().merit / (so_far.history.front().merit + 1e-300), 1e-8, 1e-2));
  const auto progress = [&] {
    return Progress{start_, so_far, runaway_.has_value(), value_at_d_ ? &*value_at_d_ : nullptr};
  };
  // A prox step may leap far out from an x that is still sound.
  const bool is_lost =
      verdict_.finding == Finding::run_away &&
      is_near(engine_.x().segment(verdict_.coordinate, 1), engine_.d().segment(verdict_.coordinate, 1));
  if (is_lost || outward_steps_ >= most_outward_steps) {
    note_runaway(is_lost ? verdict_.coordinate : outward_coordinate_);
    if (runaways_ >= most_runaways || !stepper_->try_another_way(engine_, progress()))
      return failed(Status::diverged);
  }
  while (true) {
    const Move move = stepper_->step(engine_, progress());
    latest_move_ = move;
    if (!move.failure) return move;
    note_growth();
    if (!move.is_astray && take_last_look(so_far)) return {so_far.history.back().step, 0};
    if (stepper_->try_another_way(engine_, progress())) continue;
    looks_at_rounding_ = lucky_tries;
    if (take_last_look(so_far)) return {so_far.history.back().step, 0};
    return runaway_ && move.failure == Status::stalled ? failed(Status::diverged) : move;
  }
}

// Where the method gave up, and then at the best point.
bool InequalityProcess::take_last_look(const Result& so_far) {
  const Vector last = engine_.x();
  for (const Vector* point : {&last, &so_far.x}) {
    if (!engine_.restart_at(*point)) continue;
    const Judgement verdict = certificate_.judge(engine_.residual(), Pace::stuck, so_far);
    if (!verdict.is_solved()) continue;
    const bool may_be_lucky =
        verdict.finding == Finding::solved_to_rounding && so_far.residual < within_luck * options_.tolerance;
    if (may_be_lucky && ++looks_at_rounding_ < lucky_tries) return false;
    last_look_ = verdict;
    return true;
  }
  return false;
}

void InequalityProcess::note_growth() {
  constexpr int few_steps = 5;
  Index largest = 0;
  if (outward_steps_ >= few_steps) {
    note_runaway(outward_coordinate_);
  } else if (engine_.x().cwiseAbs().maxCoeff(&largest) > far_beyond_start * first_size_ && first_size_ > 0) {
    if (!runaway_) runaway_ = {largest, engine_.x()[largest], false};
  }
  outward_steps_ = 0;
}

void InequalityProcess::note_runaway(Index coordinate) {
  runaway_ = {coordinate, engine_.x()[coordinate], true};
  ++runaways_;
  outward_steps_ = 0;
  verdict_ = {};
}

Index InequalityProcess::runaway(Status failure) const {
  const bool is_cause = failure == Status::diverged || failure == Status::iteration_limit;
  return is_cause && runaway_ && !has_prox_failed_ ? runaway_->coordinate : -1;
}

std::string InequalityProcess::cause_of(Status failure) const {
  if (has_prox_failed_) {
    return "rounding errors defeated the first prox: the constraints are nearly dependent or nearly in "
           "conflict, "
           "or f is too large beside its Jacobian";
  }
  if (runaway(failure) < 0) return {};
  return fmt::format("{}the iterates ran away: x[{}] reached {:.3g}{}",
                     failure == Status::iteration_limit ? "which is the limit, " : "", runaway_->coordinate,
                     runaway_->value, runaway_->had_small_residual ? ", where the residual only fades" : "");
}

}  // namespace semistar::detail
