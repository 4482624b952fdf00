#include <array>

#include "core/random.hpp"
#include "methods/phases.hpp"

namespace semistar::detail {
namespace {

enum class Phase { newton, pivoting, interior, proximal, homotopy, hybrid };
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
    default:
      return make_hybrid(Method::projection);
  }
}

/// Tries pivoting where it applies, and runs the stages of a plan until one solves the problem.
/// Path-following phases hand over to Newton whenever they have come much closer, and go on if that fails.
class Automatic final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    if (progress.best.iterations == 0) pivoting_ = make_pivoting(engine, Persistence::while_cheaper);
    if (pivoting_) {
      const Move move = pivoting_->step(engine, progress);
      if (!move.failure) return move;
      give_up_pivoting(progress);
    }
    while (true) {
      if (finisher_) {
        const Move move = finisher_->step(engine, progress);
        if (!move.failure) return move;
        finisher_.reset();
        if (is_at_rounding(engine, progress)) return failed(Status::stalled);
      }
      if (current_) {
        const bool out_of_patience =
            phase_ == Phase::hybrid && hybrid_patience_.is_exhausted(progress.best.residual);
        const Move move = out_of_patience ? failed(Status::stalled) : current_->step(engine, progress);
        if (!move.failure) {
          consider_handing_over(engine);
          return move;
        }
        current_.reset();
        if (is_at_rounding(engine, progress)) return failed(Status::stalled);
      }
      if (!begin_next_stage(engine, progress)) return failed(Status::stalled);
    }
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
    if (phase_ != Phase::interior && phase_ != Phase::homotopy) return;
    if (engine.merit > handover_ * std::sqrt(static_cast<double>(engine.size()))) return;
    handover_ = 1e-2 * engine.merit / std::sqrt(static_cast<double>(engine.size()));
    engine.choose_metric();
    if (engine.approximate()) finisher_ = make_damped_newton(3);
  }

  /// Whether the best point is as good as double precision allows, after a third phase has failed.
  bool is_at_rounding(Engine& engine, const Progress& progress) {
    if (!(progress.best.residual < infinity)) return false;
    engine.x = progress.best.x;
    if (!engine.try_point_afresh()) return false;
    engine.choose_units();
    const bool is_close =
        engine.approximate() && ((engine.d() - engine.x).array().abs() <= 1e-14 * engine.unit.array()).all();
    return is_close && ++times_at_rounding_ > 2;
  }

  bool begin_next_stage(Engine& engine, const Progress& progress) {
    ++stage_;
    const std::span<const Stage> plan =
        engine.term_is_box() ? std::span<const Stage>(box_plan) : general_plan;
    if (stage_ > plan.size()) return false;
    auto [phase, origin] = plan[stage_ - 1];
    engine.x = origin == Origin::best && progress.best.residual < infinity ? progress.best.x : progress.start;
    if (!begin_automatic(engine)) return true;
    if (origin == Origin::perturbed && !perturb(engine)) return true;
    if (phase == Phase::interior || phase == Phase::homotopy) engine.choose_units();
    phase_ = phase;
    current_ = make_phase(phase, engine);
    handover_ = 1e-4;
    return true;
  }

  bool perturb(Engine& engine) {
    engine.choose_units();
    const Vector from = engine.x;
    const Vector move = from.cwiseProduct(((2 * random_.vector(from.size())).array().exp() - 1).matrix()) +
                        0.5 * engine.unit.cwiseProduct(random_.vector(from.size(), -0.3, 1));
    for (const double share : {1.0, 0.5, 0.1}) {
      engine.x = from + share * move;
      engine.clamp_to_bounds();
      if (begin_automatic(engine)) return true;
    }
    return false;
  }

  std::size_t stage_ = 1;  // The engine is ready for the first.
  Phase phase_ = Phase::newton;
  StepperPtr current_ = make_damped_newton(newton_patience);
  StepperPtr pivoting_;
  StepperPtr finisher_;
  double handover_ = 0;
  int times_at_rounding_ = 0;
  Patience hybrid_patience_{200};
  Random random_{1};
};

}  // namespace

StepperPtr make_automatic() { return std::make_unique<Automatic>(); }

bool begin_automatic(Engine& engine) {
  if (!engine.problem().map->extends_beyond_bounds()) engine.clamp_to_bounds();
  if (!engine.evaluate()) return false;
  if (!engine.linearize()) {
    engine.unit = engine.x.cwiseAbs().cwiseMax(1);
    if (!move_inside(engine, 1e-2)) return false;
  }
  engine.choose_metric();
  if (engine.approximate()) return true;
  engine.metric.setConstant(
      std::exp(engine.metric.array().log().mean()));  // The prox broke down in so uneven a metric.
  return engine.approximate();
}

}  // namespace semistar::detail
