#include "semistar/solve.hpp"

#include "core/require.hpp"
#include "methods/stepper.hpp"

namespace semistar {
namespace {

using detail::Engine;
using detail::Move;
using detail::require;

bool is_splitting(Method method) {
  return method == Method::forward_backward || method == Method::douglas_rachford ||
         method == Method::projection;
}

bool is_first_order(Method method) { return is_splitting(method) || method == Method::golden_ratio; }

void validate(const Problem& problem, const Vector& start, const Options& options) {
  require(problem.map != nullptr, "problem.map is null, but must be a map");
  require(problem.term != nullptr, "problem.term is null, but must be a term; zero(n) is q = 0");
  require(start.size() == problem.term->size(), "start has size {}, but must have the term's size {}",
          start.size(), problem.term->size());
  detail::validate(start, options);
  require(is_splitting(options.fallback), "fallback is {}, but must be fb, dr or pm",
          to_string(options.fallback));
}

detail::StepperPtr make_stepper(const Options& options) {
  switch (options.method) {
    case Method::automatic:
      return detail::make_automatic();
    case Method::newton:
      return detail::make_plain_newton();
    case Method::heuristic:
      return detail::make_heuristic();
    case Method::hybrid:
      return detail::make_hybrid(options.fallback);
    default:
      return detail::make_first_order(options.method);
  }
}

class InequalityProcess final : public detail::Process {
 public:
  InequalityProcess(Engine& engine, const Vector& start, const Options& options)
      : engine_(engine), start_(start), options_(options), stepper_(make_stepper(options)) {}

  bool begin() override {
    detail::copy(engine_.context(), start_, engine_.x);
    if (start_.size() == 0) {  // Constraints on nothing can still be empty.
      engine_.metric.resize(0);
      return engine_.approximate(start_);
    }
    return options_.method == Method::automatic ? detail::begin_automatic(engine_)
                                                : engine_.try_point_afresh();
  }

  Measure measure() override {
    return start_.size() == 0 ? Measure{0, 0} : Measure{engine_.certify(), engine_.paper_residual()};
  }

  [[nodiscard]] const Vector& point() const override { return engine_.d(); }

  Move step(const Result& so_far) override {
    engine_.forcing =
        std::clamp(so_far.history.back().merit / (so_far.history.front().merit + 1e-300), 1e-8, 1e-2);
    return stepper_->step(engine_, {start_, so_far});
  }

 private:
  Engine& engine_;
  const Vector& start_;
  const Options& options_;
  detail::StepperPtr stepper_;
};

}  // namespace

struct Solver::State {
  explicit State(int thread_count) : threads(thread_count), engine(thread_count) {}
  int threads;
  Engine engine;
};

Solver::Solver() = default;
Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

Result Solver::solve(const Problem& problem, const Vector& start, const Options& options) {
  validate(problem, start, options);
  if (!state_ || state_->threads != options.threads) state_ = std::make_unique<State>(options.threads);
  Engine& engine = state_->engine;
  engine.start(problem, options);
  InequalityProcess process(engine, start, options);
  Result result = detail::run_loop(process, start, options, is_first_order(options.method) ? 100'000 : 5'000);
  if (result.solved()) result.multipliers.swap(engine.prox.multipliers);
  engine.seconds.total = result.seconds.total;
  result.seconds = engine.seconds;
  return result;
}

Result solve(const Problem& problem, const Vector& start, const Options& options) {
  return Solver().solve(problem, start, options);
}

}  // namespace semistar
