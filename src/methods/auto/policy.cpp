#include "methods/auto/policy.hpp"

#include <array>

#include "methods/auto/phases.hpp"
#include "methods/auto/tuning.hpp"
#include "methods/interior/interior.hpp"
#include "methods/paper/paper.hpp"

namespace semistar::detail {
namespace {

/// Whether the start tells nothing of the solution: each entry is 0, 1, on a bound or midway between two.
bool is_cold(Engine& engine) {
  const auto x = engine.x().array();
  const auto lower = engine.bounds().lower.array();
  const auto upper = engine.bounds().upper.array();
  return (x == 0 || x == 1 || x <= lower || x >= upper || 2 * x == lower + upper).all();
}

/// Whether the problem is like the optimality system of a program with constraints or linear costs. Far from
/// the solution, its Newton systems are singular on most faces, while the central path takes some twenty
/// steps.
bool is_program(const Engine& engine) {
  return engine.jacobian().has_zero_diagonal() && suits_interior(*engine.problem().term) &&
         (engine.is_nearly_affine() || engine.jacobian().scaling().is_symmetric);
}

}  // namespace

std::span<const Turn> first_choices(Engine& engine) {
  static constexpr std::array for_programs{Turn{Phase::warm_newton}, Turn{Phase::interior},
                                           Turn{Phase::newton}, Turn{Phase::pivoting}};
  // A solver that is kept most likely starts at its latest solution, which halves the path.
  static constexpr std::array for_series{Turn{Phase::warm_newton}, Turn{Phase::warm_interior},
                                         Turn{Phase::interior}, Turn{Phase::newton}, Turn{Phase::pivoting}};
  // Pivoting is for Newton steps that stall because more coordinates are free than J has rank.
  static constexpr std::array for_others{Turn{Phase::newton}, Turn{Phase::pivoting}, Turn{Phase::interior}};
  if (!is_program(engine)) return for_others;
  if (is_cold(engine)) return std::span(for_programs).subspan(1);
  if (!engine.track_record().has_solved()) return for_programs;
  return std::span(for_series).subspan(engine.track_record().is_worth_a_try() ? 0 : 1);
}

std::span<const Turn> remedies() {
  static constexpr std::array stages{
      Turn{Phase::narrow_interior},  // A few huge numbers made the first path too wide.
      Turn{Phase::proximal},         // The tangent misleads. This converges if the problem is monotone.
      Turn{Phase::homotopy},         // It is not, and the merit has local minima.
      // Progress was slow but real.
      Turn{Phase::proximal, Origin::best}, Turn{Phase::interior, Origin::best},
      // The start leads nowhere.
      Turn{Phase::interior, Origin::perturbed}, Turn{Phase::interior, Origin::perturbed},
      Turn{Phase::interior, Origin::perturbed}, Turn{Phase::homotopy, Origin::perturbed},
      Turn{Phase::hybrid, Origin::best}};  // The linear algebra fails; this can do without it.
  return stages;
}

StepperPtr make_phase(Phase phase, Engine& engine) {
  switch (phase) {
    case Phase::warm_newton:
      return make_warm_newton();
    case Phase::warm_interior:
      return make_interior(Start::warm);
    case Phase::newton:
      return make_damped_newton(newton_patience);
    case Phase::interior:
      return suits_interior(*engine.problem().term) ? make_interior() : nullptr;
    case Phase::narrow_interior:
      return is_program(engine) ? make_interior(Start::narrow) : nullptr;
    case Phase::pivoting:
      return make_pivoting(engine, Persistence::full);
    case Phase::proximal:
      return make_proximal_point();
    case Phase::homotopy:
      return engine.bounds().is_the_term ? make_homotopy() : nullptr;
    case Phase::flow:
      return make_flow();
    case Phase::hybrid:
      return make_hybrid(Method::projection);
  }
  return nullptr;
}

}  // namespace semistar::detail
