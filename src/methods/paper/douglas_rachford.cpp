#include <bit>

#include "methods/engine/line_search.hpp"
#include "methods/paper/splitting.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

// x ← (I + f/μ)⁻¹(d + f(x)/μ), which converges for any μ. At ever rarer steps μ moves to f's slope along
// the step, the size at which the method is fastest; a step size that settles keeps the convergence.
class DouglasRachford final : public Splitting {
  static constexpr double most_mu_change = 10;
  static constexpr double resolvent_share = 1e-6;  // Of its first error: the resolvent's tolerance.
  static constexpr int most_resolvent_steps = 50;

  bool advance(Engine& engine, const Vector& /*value_at_d*/, bool /*is_first_try*/) override {
    target_ = mu() * engine.d() + engine.value();
    const Loan from = engine.borrow_copy(engine.x());
    const Loan from_value = engine.borrow_copy(engine.value());
    if (!resolve(engine)) {
      engine.adopt(*from, *from_value);
      return false;
    }
    const double slope = (engine.value() - *from_value).norm() / (engine.x() - *from).norm();
    if (std::has_single_bit(++steps_) && slope > 0 && slope < infinity)
      set_mu(std::clamp(slope, mu() / most_mu_change, mu() * most_mu_change));
    return true;
  }

  // Solves μx + f(x) = target by a damped Newton method, in the Jacobian's own structure.
  bool resolve(Engine& engine) {
    everything_.reset(engine.size(), engine.context());
    const auto error = [&] { return target_ - mu() * engine.x() - engine.value(); };
    const double goal =
        std::max(resolvent_share * error().norm(), 4e-16 * (target_.norm() + engine.value().norm()));
    for (int iteration = 0; iteration < most_resolvent_steps; ++iteration) {
      const double before = error().norm();
      if (before <= goal) return true;
      Loan end = engine.borrow();
      *end = error();
      if (!engine.linearize() || !solve_shifted(engine, *end)) return false;
      *end += engine.x();
      LineSearch line(engine, std::move(end), LineSearch::Reach::anywhere);
      const auto is_better = [&](double length) {
        return error().norm() <= (1 - sufficient_decrease * length) * before;
      };
      // Rounding in f is the floor.
      if (line.backtrack(1, resolvent_share, is_better) == 0)
        return engine.move_to(line.from()) && before <= 1e3 * goal;
    }
    return false;
  }

  LinearOutcome solve_shifted(Engine& engine, Vector& v) {
    const PhaseTimer timer(engine.seconds().linear);
    const LinearOutcome outcome = engine.jacobian().factor({1, &engine.metric()}, everything_);
    return outcome ? engine.jacobian().solve(v, Side::plain, {1e-7}) : outcome;
  }

  unsigned steps_ = 0;
  Subspace everything_;
  Vector target_;
};

}  // namespace

std::unique_ptr<Splitting> make_douglas_rachford() { return std::make_unique<DouglasRachford>(); }

}  // namespace semistar::detail
