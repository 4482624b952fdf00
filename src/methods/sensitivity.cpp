#include "semistar/sensitivity.hpp"

#include <array>

#include "core/random.hpp"
#include "core/require.hpp"
#include "methods/engine/engine.hpp"

namespace semistar {

using detail::Side;

struct Sensitivity::State {
  detail::Engine engine{1};
  detail::Shift shift;
  Regularity regularity = Regularity::regular;

  /// Whether the prox has a kink at the solution: then a push and its opposite do not move it alike.
  bool is_at_a_kink() {
    const double floor = 1e-4 * std::max(engine.value().lpNorm<Eigen::Infinity>(),
                                         engine.metric().cwiseProduct(engine.x()).lpNorm<Eigen::Infinity>());
    const Vector force =
        (engine.value().cwiseAbs() + engine.metric().cwiseProduct(engine.x().cwiseAbs())).array() +
        (floor > 0 ? floor : 1);
    const Vector center = engine.d();
    detail::Random random(1);
    for (int trial = 0; trial < 2; ++trial) {
      const Vector signs = random.vector(engine.size()).array().sign();
      const Vector push = 1e-7 * force.cwiseProduct(signs).cwiseProduct(random.vector(engine.size(), 0.5, 1));
      Vector bend = -2 * center;
      for (const double direction : {1.0, -1.0}) {
        engine.approximate(engine.value() + direction * push);
        bend += engine.d();
      }
      if ((bend.cwiseProduct(engine.metric()).cwiseAbs().array() > 2e-2 * push.array().abs()).any())
        return true;
    }
    return false;
  }

  /// Solves on W, refining against the matrix without its shift. False if the residual stays large.
  bool solve(const Vector& rhs, Side side, Vector& w) {
    w.setZero(rhs.size());
    Vector residual = rhs;
    Vector product;
    double first = 0;
    double last = 0;
    for (int pass = 0; pass < 3; ++pass) {
      if (!engine.jacobian().solve(residual, side, 1e-11) && pass == 0) return false;
      w += residual;
      last = residual.norm();
      if (pass == 0) first = last;
      if (last <= 1e-13 * first) break;
      engine.jacobian().multiply(w, product, side);
      detail::add_curvature_product({}, engine.prox().subspace, w, product);
      residual = rhs - product;
    }
    // Where W is a point, all of w is rounding.
    return last <= 1e-3 * first || last <= 1e-12 * rhs.cwiseQuotient(engine.metric()).norm();
  }

  Vector derivative(const char* field, const Vector& input, Side side) {
    detail::require_size(field, input.size(), engine.size());
    detail::require_finite(field, input);
    Vector w;
    if (input.size() > 0 && !solve(-input, side, w)) {
      throw std::domain_error("the solution is not locally unique, and has no derivative in this direction");
    }
    return w;
  }
};

Sensitivity::Sensitivity(const Problem& problem, const Vector& solution) : state_(std::make_unique<State>()) {
  detail::require(problem.map && problem.term, "problem must have a map and a term");
  detail::require_size("solution", solution.size(), problem.term->size());
  if (solution.size() == 0) return;
  detail::Engine& engine = state_->engine;
  engine.start(problem, {});
  detail::require(engine.restart_at(solution), "f or its Jacobian is not finite at the solution");
  const double step = (engine.d() - solution).lpNorm<Eigen::Infinity>();
  detail::require(step <= 1e-3 * std::max(1.0, solution.lpNorm<Eigen::Infinity>()),
                  "solution does not solve the problem: an approximation step moves it by {:.3g}", step);
  if (state_->is_at_a_kink()) state_->regularity = Regularity::degenerate;
  engine.approximate();

  // A singular system refuses a random right-hand side. With a small shift, refinement still finds the
  // derivatives that exist.
  Vector w;
  if (engine.jacobian().factor({}, engine.prox().subspace) &&
      state_->solve(detail::Random(2).vector(solution.size()).cwiseProduct(engine.metric()), Side::plain,
                    w)) {
    return;
  }
  state_->regularity = Regularity::singular;
  state_->shift = {1e-7, &engine.metric()};
  if (!engine.jacobian().factor(state_->shift, engine.prox().subspace))
    throw std::domain_error("the Newton matrix at the solution cannot be factored");
}

Sensitivity::Sensitivity(Sensitivity&& other) noexcept = default;
Sensitivity& Sensitivity::operator=(Sensitivity&& other) noexcept = default;
Sensitivity::~Sensitivity() = default;

Vector Sensitivity::forward(const Vector& df) { return state_->derivative("df", df, Side::plain); }

Vector Sensitivity::reverse(const Vector& weight) {
  return state_->derivative("weight", weight, Side::transposed);
}

Regularity Sensitivity::regularity() const { return state_->regularity; }

std::string_view to_string(Regularity regularity) {
  return std::array{"regular", "degenerate", "singular"}.at(static_cast<int>(regularity));
}

}  // namespace semistar
