#include "methods/auto/automatic.hpp"

#include <array>
#include <utility>

#include "core/random.hpp"
#include "methods/auto/phases.hpp"
#include "methods/certificate/constraints.hpp"
#include "methods/certificate/links.hpp"
#include "methods/paper/paper.hpp"

namespace semistar::detail {
namespace {

enum class Phase { newton, pivoting, interior, proximal, homotopy, flow, hybrid };
enum class Origin { start, best, perturbed };

struct Stage {
  Phase phase;
  Origin origin;
};

constexpr int newton_patience = 15;

// The first stage of each plan nearly always suffices.
constexpr std::array box_plan{
    Stage{Phase::newton, Origin::start},       Stage{Phase::pivoting, Origin::start},
    Stage{Phase::proximal, Origin::start},     Stage{Phase::homotopy, Origin::start},
    Stage{Phase::interior, Origin::start},     Stage{Phase::proximal, Origin::best},
    Stage{Phase::interior, Origin::best},      Stage{Phase::proximal, Origin::perturbed},
    Stage{Phase::homotopy, Origin::perturbed}, Stage{Phase::interior, Origin::perturbed},
    Stage{Phase::proximal, Origin::perturbed}, Stage{Phase::homotopy, Origin::perturbed},
    Stage{Phase::interior, Origin::perturbed}, Stage{Phase::proximal, Origin::perturbed},
    Stage{Phase::hybrid, Origin::best}};
constexpr std::array general_plan{
    Stage{Phase::newton, Origin::start},      Stage{Phase::pivoting, Origin::start},
    Stage{Phase::proximal, Origin::best},     Stage{Phase::newton, Origin::best},
    Stage{Phase::hybrid, Origin::best},       Stage{Phase::proximal, Origin::start},
    Stage{Phase::proximal, Origin::perturbed}};

bool follows_a_path(Phase phase) {
  return phase == Phase::interior || phase == Phase::homotopy || phase == Phase::flow;
}

StepperPtr make_phase(Phase phase, Engine& engine) {
  switch (phase) {
    case Phase::newton:
      return make_damped_newton(newton_patience);
    case Phase::pivoting:
      return make_pivoting(engine, Persistence::full);
    case Phase::interior:
      return make_interior_point();
    case Phase::proximal:
      return make_proximal_point();
    case Phase::homotopy:
      return make_homotopy();
    case Phase::flow:
      return make_flow();
    default:
      return make_hybrid(Method::projection);
  }
}

/// Tries pivoting where it applies, and then the stages of a plan, one for each `try_another_way`.
/// Path-following phases hand over to Newton whenever they have come much closer, and go on if that fails.
class Automatic final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    if (std::exchange(is_first_, false)) pivoting_ = make_pivoting(engine, Persistence::while_cheaper);
    if (pivoting_) {
      const Move move = pivoting_->step(engine, progress);
      if (!move.failure) return move;
      give_up_pivoting(progress);
    }
    if (finisher_) return finisher_->step(engine, progress);
    if (!current_ || (phase_ == Phase::hybrid && hybrid_patience_.is_exhausted(progress.best.residual)))
      return failed(Status::stalled);
    const Move move = current_->step(engine, progress);
    if (!move.failure) consider_handing_over(engine);
    return move;
  }

  bool try_another_way(Engine& engine, const Progress& progress) override {
    pivoting_.reset();
    const bool was_finishing = std::exchange(finisher_, nullptr) != nullptr;
    if (!constraints_hold(engine, engine.d()) &&
        !constraints_hold(engine, Links(engine).coordinate_sizes(engine.d())) &&
        engine.change_metric().balance_constraints()) {
      stage_ = 0;
    } else if (progress.has_run_away && !std::exchange(has_flowed_, true)) {
      begin_stage({Phase::flow, Origin::start}, engine, progress);
      return true;
    } else if (was_finishing) {
      return true;
    }
    const std::span<const Stage> plan =
        engine.bounds().is_the_term ? std::span<const Stage>(box_plan) : general_plan;
    if (stage_ == plan.size() && engine.change_metric().balance_constraints()) stage_ = 0;
    if (stage_ == plan.size()) return false;
    begin_stage(plan[stage_++], engine, progress);
    return true;
  }

 private:
  /// Newton goes on from where pivoting got to, and then the plan runs from its start.
  void give_up_pivoting(const Progress& progress) {
    pivoting_.reset();
    if (progress.best.iterations == 0) return;
    finisher_ = std::move(current_);
    stage_ = 0;
  }

  void consider_handing_over(Engine& engine) {
    if (!follows_a_path(phase_)) return;
    if (engine.merit() > handover_ * std::sqrt(static_cast<double>(engine.size()))) return;
    handover_ = 1e-2 * engine.merit() / std::sqrt(static_cast<double>(engine.size()));
    engine.choose_metric();
    if (engine.approximate()) finisher_ = make_damped_newton(3);
  }

  void begin_stage(Stage stage, Engine& engine, const Progress& progress) {
    current_.reset();
    const bool has_best = progress.best.residual < infinity && !progress.has_run_away;
    const Vector& origin = stage.origin == Origin::best && has_best ? progress.best.x : progress.start;
    if (!begin_automatic(engine, origin) || (stage.origin == Origin::perturbed && !perturb(engine))) return;
    if (follows_a_path(stage.phase)) engine.choose_units();
    phase_ = stage.phase;
    current_ = make_phase(stage.phase, engine);
    handover_ = 1e-4;
  }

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

  std::size_t stage_ = 1;  // The engine is ready for the first.
  Phase phase_ = Phase::newton;
  StepperPtr current_ = make_damped_newton(newton_patience);
  StepperPtr pivoting_;
  StepperPtr finisher_;
  double handover_ = 0;
  bool is_first_ = true;
  bool has_flowed_ = false;
  Patience hybrid_patience_{200};
  Random random_{1};
};

}  // namespace

StepperPtr make_automatic() { return std::make_unique<Automatic>(); }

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
