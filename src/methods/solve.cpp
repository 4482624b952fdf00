#include "semistar/solve.hpp"

#include "core/require.hpp"
#include "methods/inequality_process.hpp"
#include "methods/lifted/forms.hpp"
#include "terms/separable.hpp"

namespace semistar {
namespace {

using detail::Engine;
using detail::is_first_order;
using detail::is_splitting;
using detail::require;

void validate(const Problem& problem, const Vector& start, const Options& options) {
  require(problem.map != nullptr, "problem.map is null, but must be a map");
  require(problem.term != nullptr, "problem.term is null, but must be a term; zero(n) is q = 0");
  require(start.size() == problem.term->size(), "start has size {}, but must have the term's size {}",
          start.size(), problem.term->size());
  detail::validate(start, options);
  require(options.method != Method::interior || detail::is_piecewise_linear(*problem.term),
          "the method interior needs a term of bounds, kinks and linear constraints; this one has more");
  require(is_splitting(options.fallback), "fallback is {}, but must be fb, dr or pm",
          to_string(options.fallback));
}

}  // namespace

struct Solver::State {
  explicit State(int thread_count) : threads(thread_count), engine(thread_count) {}
  int threads;
  Engine engine;
  Vector multipliers;  // Of the latest solve, if the next may start from them.
};

Solver::Solver() = default;
Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

Result Solver::solve(const Problem& problem, const Vector& start, const Options& options) {
  validate(problem, start, options);
  if (!state_ || state_->threads != options.threads) state_ = std::make_unique<State>(options.threads);
  Engine& engine = state_->engine;
  engine.seconds() = {};
  if (start.isZero(0)) state_->multipliers.resize(0);
  detail::FormsProcess process(engine, problem, start, state_->multipliers, options);
  Result result = detail::run_loop(process, start, options, is_first_order(options.method) ? 100'000 : 5'000);
  if (result.solved()) {
    result.multipliers = engine.take_multipliers();
    engine.track_record().note_solve();
  }
  state_->multipliers = process.is_lifted() ? result.multipliers : Vector();
  engine.seconds().total = result.seconds.total;
  result.seconds = engine.seconds();
  return result;
}

Result solve(const Problem& problem, const Vector& start, const Options& options) {
  return Solver().solve(problem, start, options);
}

}  // namespace semistar
