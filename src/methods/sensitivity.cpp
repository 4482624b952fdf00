#include "semistar/sensitivity.hpp"

#include <array>

#include "core/random.hpp"
#include "core/require.hpp"
#include "methods/lifted/forms.hpp"
#include "methods/lifted/lifted_map.hpp"

namespace semistar {

using detail::Side;

struct Sensitivity::State {
  static constexpr double singular_shift = 1e-7;  // Of the metric.
  static constexpr double row_shift = 1e-12;

  detail::Engine engine{1};
  Regularity regularity = Regularity::regular;
  Index size = 0;  // Of x. In the lifted form, the engine has the multipliers too.
  Vector shift_scale;

  /// Lifts a large polyhedron, and finds the multipliers. Returns the solution in the form that was chosen.
  Vector take(const Problem& problem, const Vector& solution) {
    if (detail::choose_forms(problem, solution, Method::automatic, engine.context())[0] ==
        detail::Form::direct) {
      engine.start(problem, {});
      return solution;
    }
    const Result found = semistar::solve(problem, solution, {.threads = 1});
    detail::heed_limits();
    detail::require(found.solved(), "the solution's multipliers were not found: {}", found.message);
    const auto term = detail::LiftedTerm::of(problem.term);
    engine.start({detail::lifted_map(problem.map, term), term}, {});
    return term->lifted_point(solution, found.multipliers);
  }

  /// The multipliers of dependent rows are not unique, which does x no harm.
  detail::LinearOutcome factor(double share_of_metric) {
    shift_scale = row_shift * engine.metric();
    shift_scale.head(size) = share_of_metric * engine.metric().head(size);
    return engine.jacobian().factor({1, &shift_scale}, engine.prox().subspace);
  }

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
      if (!engine.jacobian().solve(residual, side, {1e-11}) && pass == 0) return false;
      w += residual;
      last = residual.head(size).norm();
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
    detail::require_size(field, input.size(), size);
    detail::require_finite(field, input);
    Vector rhs = Vector::Zero(engine.size());
    rhs.head(size) = -input;
    Vector w;
    if (size > 0 && !solve(rhs, side, w)) {
      throw std::domain_error("the solution is not locally unique, and has no derivative in this direction");
    }
    return w.head(size);
  }
};

Sensitivity::Sensitivity(const Problem& problem, const Vector& solution) : state_(std::make_unique<State>()) {
  detail::require(problem.map && problem.term, "problem must have a map and a term");
  detail::require_size("solution", solution.size(), problem.term->size());
  if (solution.size() == 0) return;
  detail::Engine& engine = state_->engine;
  state_->size = solution.size();
  const Vector point = state_->take(problem, solution);
  detail::require(engine.restart_at(point), "f or its Jacobian is not finite at the solution");
  const double step = (engine.d() - point).lpNorm<Eigen::Infinity>();
  detail::require(step <= 1e-3 * std::max(1.0, solution.lpNorm<Eigen::Infinity>()),
                  "solution does not solve the problem: an approximation step moves it by {:.3g}", step);
  if (state_->is_at_a_kink()) state_->regularity = Regularity::degenerate;
  engine.approximate();

  // A singular system refuses a random right-hand side. With a small shift, refinement still finds the
  // derivatives that exist.
  Vector w;
  Vector rhs = Vector::Zero(point.size());
  rhs.head(solution.size()) = detail::Random(2).vector(solution.size());
  if (state_->factor(0) && state_->solve(rhs.cwiseProduct(engine.metric()), Side::plain, w)) return;
  state_->regularity = Regularity::singular;
  if (!state_->factor(State::singular_shift))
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
