#include "methods/paper/splitting.hpp"

// The three Newton methods of the paper.
namespace semistar::detail {
namespace {

constexpr double decrease = 0.1;  // ν
constexpr double shortest_step = 1e-12;

double slack(int count) { return 0.1 / (count + 1); }  // δₖ

// Algorithm 2. The step is shortened only to stay in the domain of f.
class PlainNewton final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (!engine.newton_direction()) return failed(Status::singular);
    engine.begin_line();
    const double length =
        backtrack(engine, 1, shortest_step, [&](double) { return engine.try_point_afresh(); });
    return length > 0 ? Move{Step::newton, length} : failed(Status::diverged);
  }
};

// Section 6.1, with the line search (6.24).
class Heuristic final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    if (!engine.newton_direction()) return failed(Status::singular);
    engine.begin_line();
    const double before = engine.merit;
    const double allowed = 1 + slack(progress.best.iterations);
    const double length = backtrack(engine, 1, shortest_step, [&](double trial) {
      return engine.try_point() && engine.merit <= (allowed - decrease * trial) * before;
    });
    if (length == 0) return failed(Status::stalled);
    return engine.approximate_afresh() ? Move{Step::newton, length} : failed(Status::diverged);
  }
};

// Algorithm 3.
class Hybrid final : public Stepper {
 public:
  explicit Hybrid(Method fallback) : fallback_(fallback) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    reference_ = reference_ > 0 ? reference_ : engine.paper_residual();
    Move move{Step::newton, 0};
    if (engine.newton_direction()) {
      engine.begin_line();
      move.length = backtrack(engine, 1, slack(newton_steps_), [&](double trial) {
        return engine.try_point() && engine.paper_residual() <= (1 - decrease * trial) * reference_;
      });
      if (move.length == 0) engine.x = engine.base;
    }
    if (move.length > 0) {
      reference_ = engine.paper_residual();
      ++newton_steps_;
    } else {
      move = {Step::splitting};
      if (!engine.evaluate() || !fallback_.step(engine, false)) return failed(Status::stalled);
    }
    return engine.approximate_afresh() ? move : failed(Status::diverged);
  }

 private:
  Splitting fallback_;
  double reference_ = 0;  // r_N, the residual after the latest Newton step.
  int newton_steps_ = 0;  // l
};

}  // namespace

StepperPtr make_plain_newton() { return std::make_unique<PlainNewton>(); }
StepperPtr make_heuristic() { return std::make_unique<Heuristic>(); }
StepperPtr make_hybrid(Method fallback) { return std::make_unique<Hybrid>(fallback); }

}  // namespace semistar::detail
