#include "methods/auto/automatic.hpp"

#include <utility>

#include "core/random.hpp"
#include "methods/auto/phases.hpp"
#include "methods/auto/policy.hpp"
#include "methods/auto/tuning.hpp"
#include "methods/certificate/constraints.hpp"
#include "methods/certificate/links.hpp"

namespace semistar::detail {
namespace {

bool follows_a_path(Phase phase) { return phase == Phase::homotopy || phase == Phase::flow; }

/// Tries pivoting where it is cheap, and then the policy's stages, one for each `try_another_way`.
/// Path-following phases hand over to Newton whenever they have come much closer, and go on if that fails.
class Automatic final : public Stepper {
 public:
  explicit Automatic(Engine& engine)
      : first_choices_(first_choices(engine)),
        phase_(first_choices_[0].phase),
        current_(make_phase(phase_, engine)),
        pivoting_(make_pivoting(engine, Persistence::while_cheaper)) {}

  Move step(Engine& engine, const Progress& progress) override {
    if (pivoting_) {
      const Move move = pivoting_->step(engine, progress);
      if (!move.failure) return move;
      give_up_pivoting(progress);
    }
    if (finisher_) return finisher_->step(engine, progress);
    if (!current_ || (phase_ == Phase::hybrid && hybrid_patience_.is_exhausted(progress.best.residual)))
      return {.failure = Status::stalled, .is_astray = !current_};
    const Move move = current_->step(engine, progress);
    if (!move.failure) consider_handing_over(engine);
    return move;
  }

  bool try_another_way(Engine& engine, const Progress& progress) override {
    pivoting_.reset();
    const bool was_finishing = std::exchange(finisher_, nullptr) != nullptr;
    if (has_prox_missed_rows(engine) && engine.change_metric().balance_constraints()) {
      next_stage_ = 0;
    } else if (progress.has_run_away && !std::exchange(has_flowed_, true)) {
      begin_stage({Phase::flow}, engine, progress);
      return true;
    } else if (was_finishing) {
      return true;
    }
    const std::size_t count = first_choices_.size() + remedies().size();
    if (next_stage_ == count) return false;
    const std::size_t k = next_stage_++;
    begin_stage(k < first_choices_.size() ? first_choices_[k] : remedies()[k - first_choices_.size()], engine,
                progress);
    return true;
  }

 private:
  static bool has_prox_missed_rows(Engine& engine) {
    return loosely_constrained(*engine.problem().term) == nullptr && !constraints_hold(engine, engine.d()) &&
           !constraints_hold(engine, Links(engine).coordinate_sizes(engine.d()));
  }

  /// The first choice goes on from where pivoting got to, and then all stages run from their own origins.
  void give_up_pivoting(const Progress& progress) {
    pivoting_.reset();
    if (progress.best.iterations == 0) return;
    finisher_ = std::move(current_);
    next_stage_ = 0;
  }

  void consider_handing_over(Engine& engine) {
    const double merit = engine.merit() / std::sqrt(static_cast<double>(engine.size()));
    if (!follows_a_path(phase_) || merit > handover_) return;
    handover_ = next_handover * merit;
    engine.choose_metric();
    if (engine.approximate()) finisher_ = make_damped_newton(finisher_patience);
  }

  void begin_stage(Turn stage, Engine& engine, const Progress& progress) {
    current_.reset();
    const bool has_best = progress.best.residual < infinity && !progress.has_run_away;
    const Vector& origin = stage.origin == Origin::best && has_best ? progress.best.x : progress.start;
    if (!begin_automatic(engine, origin) || (stage.origin == Origin::perturbed && !perturb(engine))) return;
    if (follows_a_path(stage.phase)) engine.choose_units();
    phase_ = stage.phase;
    current_ = make_phase(stage.phase, engine);
    handover_ = first_handover;
  }

  /// Multiplies each unknown by up to e², either way, and adds a part of its unit.
  bool perturb(Engine& engine) {
    engine.choose_units();
    const Vector from = engine.x();
    const Vector move = from.cwiseProduct(((2 * random_.vector(from.size())).array().exp() - 1).matrix()) +
                        0.5 * engine.unit().cwiseProduct(random_.vector(from.size(), -0.3, 1));
    for (const double share : {1.0, 0.5, 0.1}) {
      if (begin_automatic(engine, engine.bounds().clamp(from + share * move))) return true;
    }
    return false;
  }

  std::span<const Turn> first_choices_;
  std::size_t next_stage_ = 1;  // The engine is ready for the first.
  Phase phase_;
  StepperPtr current_;
  StepperPtr pivoting_;
  StepperPtr finisher_;
  double handover_ = 0;
  bool has_flowed_ = false;
  Patience hybrid_patience_{hybrid_patience};
  Random random_{1};
};

}  // namespace

StepperPtr make_automatic(Engine& engine) { return std::make_unique<Automatic>(engine); }

bool move_inside(Engine& engine, Vector margin) {
  const Vector from = engine.x();
  const Bounds& bounds = engine.bounds();
  margin = margin.cwiseMin(0.25 * (bounds.upper - bounds.lower));
  for (const double part : {1.0, 1e-2, 1e-4}) {
    const auto inside = from.cwiseMax(bounds.lower + part * margin).cwiseMin(bounds.upper - part * margin);
    if (engine.move_to(inside) && engine.linearize()) return true;
  }
  return false;
}

bool begin_automatic(Engine& engine, const Vector& start) {
  const bool may_leave_bounds = engine.problem().map->extends_beyond_bounds();
  if (!(may_leave_bounds ? engine.move_to(start) : engine.move_to(engine.bounds().clamp(start))))
    return false;
  if (!engine.linearize() && !move_inside(engine, 1e-2 * engine.x().cwiseAbs().cwiseMax(1))) return false;
  engine.choose_metric();
  if (engine.approximate()) return true;
  // The prox broke down, in a metric that is too uneven or does not suit the constraints.
  if (engine.change_metric().balance_constraints()) {
    engine.choose_metric();
  } else {
    const double mean = std::exp(engine.metric().array().log().mean());
    engine.change_metric().set_all(mean);
  }
  return engine.approximate();
}

}  // namespace semistar::detail
