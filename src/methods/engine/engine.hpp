#pragma once

#include <optional>

#include "core/ranges.hpp"
#include "core/subspace.hpp"
#include "linear/newton_system.hpp"
#include "semistar/solve.hpp"
#include "terms/polyhedral/balance.hpp"

namespace semistar::detail {

/// Whether a Jacobian at `a` may stand for that at `b`: no coordinate differs by more than a thousandth.
inline bool is_near(const Vector& a, const Vector& b) {
  return ((a - b).array().abs() <= 1e-3 * b.array().abs()).all();
}

/// The steps from which every method is built, and the state that they share. Methods set `x`, then
/// call `evaluate`, `linearize`, `choose_metric`, `approximate` and `newton_direction` in this order,
/// leaving out what they do not need.
class Engine {
 public:
  explicit Engine(int threads);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  void start(const Problem& problem, const Options& options);

  /// f(x). False outside the domain.
  bool evaluate();

  /// f at another point. `linearize` needs a new `evaluate` after it, and sees to that itself.
  bool evaluate_at(const Vector& point, Vector& result);

  enum class Slopes { exact, after_step };

  /// ∇f(x). False if it is not finite.
  bool linearize(Slopes slopes = Slopes::exact);

  /// ∇f(d) in place of ∇f(x), right after `certify`. False if it is not finite.
  bool linearize_at_d();

  /// Whether `linear` is ∇f(x), or as good as that.
  [[nodiscard]] bool is_linearized() const { return is_linearized_; }

  /// For a method that has moved x: says whether that was too little to change the Jacobian.
  void keep_jacobian(bool keep) { is_linearized_ = keep; }

  /// Γ from the Jacobian: the sizes of its rows, or the paper's scalar.
  void choose_metric();

  /// Γ and `unit` from the sizes of x, f and the Jacobian's entries, such that restating rows and
  /// unknowns in other units changes no step. `choose_metric` drops the units.
  void choose_units();

  /// The length of a step, in the norm of `merit`.
  template <class Step>
  double length_of(const Step& step) {
    return std::sqrt(sum_ranges(context(), size(), [&](Range r) {
      return unit.size() > 0 ? r(step).cwiseQuotient(r(unit)).squaredNorm()
                             : r(step).cwiseAbs2().dot(r(metric));
    }));
  }

  /// Makes `metric` one that the term can work in.
  void fit_metric();

  /// From now on, metrics follow the units of the term's constraints rather than the Jacobian's. False if
  /// there are none, or if they do so already.
  bool balance_constraints();

  /// The approximation step: d, d* ∈ ∂q(d), the subspace and `merit`, with f(x) as the gradient unless
  /// one is given. False if rounding defeats it.
  bool approximate() { return approximate(value); }
  bool approximate(const Vector& gradient);

  /// Evaluates at x and approximates, in the metric as it is.
  bool try_point() { return evaluate() && approximate(); }

  /// A new Jacobian and metric at x, which has been evaluated, and the approximation step in them.
  bool approximate_afresh();

  /// Evaluates at x first.
  bool try_point_afresh() { return evaluate() && approximate_afresh(); }

  /// The Newton step (5.21) for J + shift, as `offset` = x + Δx − d ∈ W. False if it is singular.
  bool newton_direction(const Shift& shift = {});

  /// Remembers x, and x + Δx or the given end, so that `move_along` can try points between them.
  void begin_line();
  void begin_line(const Vector& end);
  void move_along(double length);

  /// The norm of v = f(d) + d* ∈ f(d) + ∂q(d), which it leaves in `work`; infinite outside the domain.
  double certify();

  /// The map's norm of any v at d, after `certify`.
  double residual_norm(const Vector& v);

  /// The size of each row's terms before any iterate could inflate them: the constants of an affine f, and
  /// else |f| + |J|·|x| at the start. Zero if f is undefined there.
  Vector terms_of_problem(const Vector& start);

  /// The paper's r (6.23) for a scalar metric; otherwise `merit`.
  [[nodiscard]] double paper_residual() const;

  /// Moves x into the box around the domain of q.
  void clamp_to_bounds();

  /// Evaluates at x, first moved within the bounds unless the map extends beyond them. If f is undefined
  /// on a bound, x goes only most of the way there from `base`.
  bool evaluate_within_bounds();

  bool term_is_box();
  const Vector& lower();
  const Vector& upper();

  [[nodiscard]] Index size() const { return x.size(); }
  [[nodiscard]] bool is_affine() const { return has_constant_jacobian_; }
  [[nodiscard]] const Vector& d() const { return prox.point; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  Context& context() { return term_context_; }

  Vector x;
  Vector value;  ///< f(x)
  Linearization linear;
  Vector metric;
  ProxPoint prox;
  double merit = infinity;  ///< √(uᵀΓu) with u = d − x, or ‖u/unit‖ if there are units.
  Vector unit;              ///< Empty, or a typical size for each unknown.
  Vector offset;            ///< After `begin_line`: x + Δx itself.
  Vector base;              ///< x at `begin_line`.
  Vector base_metric;       ///< For a method that wants to come back to a metric.
  // These two are never needed during a line search, so they share the line's memory.
  Vector& value_at_d = offset;  ///< After `certify`.
  Vector& work = base;
  double forcing = 0.1;  ///< The relative residual asked of iterative linear solvers.
  Timing seconds;

 private:
  void find_bounds();

  Problem problem_;
  bool scalar_metric_ = false;
  Context term_context_;
  Context map_context_;
  std::optional<Balance> balance_;
  bool map_is_at_x_ = false;
  bool is_linearized_ = false;
  bool has_constant_jacobian_ = false;  // And it is loaded.
  bool has_bounds_ = false;
  bool is_box_ = false;
  Vector lower_;
  Vector upper_;
};

}  // namespace semistar::detail
