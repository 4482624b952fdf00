#pragma once

#include "core/subspace.hpp"
#include "maps/program_like.hpp"
#include "methods/engine/bounds.hpp"
#include "methods/engine/buffers.hpp"
#include "methods/engine/metric.hpp"
#include "methods/engine/track_record.hpp"
#include "semistar/solve.hpp"

namespace semistar::detail {

/// Whether a Jacobian at `a` may stand for that at `b`: no coordinate differs by more than a thousandth.
inline bool is_near(const Vector& a, const Vector& b) {
  return ((a - b).array().abs() <= 1e-3 * b.array().abs()).all();
}

struct Point {
  Vector x;
  Vector value;  ///< f(x)
};

/// The approximation step: d, d* ∈ ∂q(d), and the subspace there.
struct Approximation {
  ProxPoint prox;
  double merit = infinity;  ///< The length of d − x. Infinite once x or the metric has changed.
};

/// What the approximation step proves of d.
struct Residual {
  double norm = infinity;  ///< The map's norm of v; infinite outside the domain of f.
  Loan value;              ///< f(d)
  Loan v;                  ///< f(d) + d* ∈ f(d) + ∂q(d)
};

/// The current point, its linearisation, the metric and the approximation step, from which every method is
/// built. Methods read them, and change them only through the steps below. These keep f(x) with x, and mark
/// the linearisation and the approximation as out of date when they are.
class Engine {
 public:
  explicit Engine(int threads);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  void start(const Problem& problem, const Options& options);

  // The point.

  /// Sets x to a vector or an expression, and evaluates f. False outside the domain.
  template <class Where>
  bool move_to(const Where& where) {
    for_ranges(context(), size(), [&](Range r) { r(point_.x) = r(where); });
    approximation_.merit = infinity;
    return evaluate();
  }

  /// Moves there and takes all steps up to the approximation.
  template <class Where>
  bool restart_at(const Where& where) {
    return move_to(where) && approximate_afresh();
  }

  /// Moves to an x whose f is known, or for which a first-order method has a stand-in.
  void adopt(const Vector& x, const Vector& value);

  /// f at another point. False outside the domain.
  bool evaluate_at(const Vector& point, Vector& result);

  [[nodiscard]] const Vector& x() const { return point_.x; }
  [[nodiscard]] const Vector& value() const { return point_.value; }

  // The linearisation.

  enum class Slopes { exact, after_step };

  /// ∇f(x). False if it is not finite.
  bool linearize(Slopes slopes = Slopes::exact);

  /// ∇f(d) in place of ∇f(x), for a residual that was just found. False if it is not finite.
  bool linearize_at_d(const Residual& residual);

  /// Lets the Jacobian stand for that at x, after a move too small to change it.
  void keep_jacobian() { is_linearized_ = true; }

  /// Whether the Jacobian is ∇f(x), or as good as that. If not, it is still that of an earlier point.
  [[nodiscard]] bool is_linearized() const { return is_linearized_; }
  [[nodiscard]] bool is_affine() const { return has_constant_jacobian_; }
  [[nodiscard]] bool is_nearly_affine() const { return is_affine() || is_program_like(*problem_.map); }
  [[nodiscard]] bool lists_entries() const { return linear_.is_loaded() && linear_->lists_entries(); }
  [[nodiscard]] NewtonSystem& jacobian() const { return *linear_; }
  [[nodiscard]] const Linearization& linearization() const { return linear_; }

  // The metric.

  /// `Metric::follow_rows` and `Metric::follow_units`, at x.
  void choose_metric();
  void choose_units();

  /// For any other change. It puts the approximation out of date.
  Metric& change_metric() {
    approximation_.merit = infinity;
    return metric_;
  }

  [[nodiscard]] const Vector& metric() const { return metric_.weights(); }
  [[nodiscard]] const Vector& unit() const { return metric_.unit(); }

  template <class Step>
  double length_of(const Step& step) {
    return metric_.length_of(step, context());
  }

  // The approximation step. Each is false if rounding defeats the prox.

  /// With f(x) as the gradient, unless one is given.
  bool approximate() { return approximate(point_.value); }
  bool approximate(const Vector& gradient);

  /// In a new Jacobian and metric. If that metric equals `metric_of_approximation`, the step is kept.
  bool approximate_afresh(const Vector* metric_of_approximation = nullptr);

  /// The step of length zero: d = x, with this element of ∂q(x). For a point that any step would spoil by
  /// rounding.
  bool approximate_in_place(const Vector& subgradient);

  /// A prox step from another point. Returns its length, which is infinite on failure. It ends at `d()`, but
  /// is no approximation step for x.
  double prox_step_from(const Vector& center, const Vector& gradient);

  [[nodiscard]] const ProxPoint& prox() const { return approximation_.prox; }
  [[nodiscard]] const Vector& d() const { return prox().point; }
  [[nodiscard]] double merit() const { return approximation_.merit; }

  /// The paper's r (6.23) for a scalar metric; otherwise the merit.
  [[nodiscard]] double paper_residual() const;

  Residual residual();

  /// The map's norm of any v at d, for a residual that was just found.
  double norm_at_d(const Residual& residual, const Vector& v);

  /// For the result; the approximation step is spent.
  Vector take_multipliers();

  // Coming back.

  struct Snapshot {
    Point point;
    Approximation approximation;
  };

  [[nodiscard]] Snapshot snapshot() const { return {point_, approximation_}; }
  void restore(Snapshot snapshot);

  // The rest.

  /// Found on first use, since the largest markets never need them.
  const Bounds& bounds();

  /// A vector of the problem's size to work in.
  Loan borrow() { return buffers_.borrow(size()); }
  Loan borrow_copy(const Vector& original);

  /// The size of each row's terms before any iterate could inflate them: the constants of an affine f, and
  /// else |f| + |J|·|x| at the start. Zero if f is undefined there.
  Vector terms_of_problem(const Vector& start);

  [[nodiscard]] Index size() const { return point_.x.size(); }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  Context& context() { return term_context_; }
  Timing& seconds() { return seconds_; }
  TrackRecord& track_record() { return track_record_; }

  /// The relative residual asked of iterative linear solvers.
  [[nodiscard]] double forcing() const { return forcing_; }
  void set_forcing(double forcing) { forcing_ = forcing; }

 private:
  bool evaluate();

  Problem problem_;
  Context term_context_;
  Context map_context_;
  Buffers buffers_;
  Point point_;
  Linearization linear_;
  Metric metric_;
  Approximation approximation_;
  Bounds bounds_;
  Timing seconds_;
  TrackRecord track_record_;
  double forcing_ = 0.1;
  bool map_is_at_x_ = false;  // The map's latest evaluation was at x, as its Jacobian requires.
  bool is_linearized_ = false;
  bool has_constant_jacobian_ = false;  // And it is loaded.
  bool has_bounds_ = false;
};

}  // namespace semistar::detail
