#include "methods/certificate/certificate.hpp"

#include <utility>

#include "core/random.hpp"
#include "methods/certificate/links.hpp"
#include "methods/certificate/probes.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

constexpr double epsilon = 0x1p-52;
constexpr double rounding = 16 * epsilon;  // A residual below this share of its row's terms.

// The share of an unknown's size by which a settled point may still move is the tolerance, within these
// limits. Where f fades, steps stay above 1/1500 of x until f underflows.
constexpr double tightest_share = 1e-8;
constexpr double tightest_share_if_slow = 1e-6;
constexpr double loosest_share = 1e-4;

// In a direction in which the Newton system is singular, a settled point has at most this residual, as a
// share of the terms. It sets the shift that makes the system regular.
constexpr double singular_residual = 1e-14;

constexpr double idle_share = 1e-12;          // An unknown that adds less to every row has no effect.
constexpr double idle_share_if_level = 1e-4;  // Finite differences find such slopes in rounding alone.
constexpr double level_share = 1e-5;     // A row that changes less when its unknowns move by 1 % is level.
constexpr double drowned_share = 1e-11;  // A smaller constant is as good as lost in its row.
constexpr double tiniest = 1e-290;       // Smaller sizes are underflow, and their inverses overflow.
constexpr double vanished_share = 1e-4;  // Of its start or of its last value: it seems bound for zero.
constexpr double real_progress = 1e-3;   // Of the first residual.
constexpr int few_refusals = 2;          // Quadratic convergence needs no more to settle.
constexpr int many_refusals = 10;

/// Gives the engine its point back.
class Bookmark {
 public:
  explicit Bookmark(Engine& engine)
      : engine_(engine), x_(engine.x), prox_(engine.prox), value_(engine.value), merit_(engine.merit) {}

  void restore() {
    engine_.x = x_;
    engine_.evaluate();
    engine_.prox = prox_;
    engine_.value = value_;
    engine_.merit = merit_;
  }

 private:
  Engine& engine_;
  Vector x_;
  ProxPoint prox_;
  Vector value_;
  double merit_;
};

}  // namespace

Judgement Certificate::judge(double residual, Pace pace, const Result& so_far) {
  if (!(residual <= tolerance_ || (pace == Pace::stuck && residual < infinity))) return {residual};
  pace_ = pace;
  so_far_ = &so_far;
  has_moved_jacobian_ = false;
  // The Jacobian at x is at hand, and is good enough to refuse a point that the next step will improve.
  may_use_jacobian_at_x_ = pace == Pace::quick && engine_.is_linearized();
  const Judgement verdict = examine(residual);
  if (verdict.is_solved()) return verdict;
  ++refusals_;
  if (has_correction_) {
    const Vector step = -correction_;
    const Vector unit = unit_;
    if (pace != Pace::quick && !engine_.is_affine()) {
      if (const Judgement other = examine_with_stairs(residual, step, unit); other.is_solved()) return other;
    }
    if (const Judgement other = examine_with_zeros(step, unit); other.is_solved()) return other;
  }
  if (has_moved_jacobian_) engine_.linearize();
  engine_.certify();
  return verdict;
}

Judgement Certificate::examine(double residual) {  // NOLINT(misc-no-recursion): once at most.
  has_correction_ = false;
  const bool is_rough = std::exchange(may_use_jacobian_at_x_, false) && !engine_.is_affine() &&
                        !is_near(engine_.x, engine_.d());
  if (!is_rough && !has_jacobian_at_d()) {
    return {residual,
            residual == 0 && constraints_hold(engine_, engine_.d()) ? Finding::solved : Finding::open};
  }
  const bool is_within_tolerance = residual <= tolerance_;
  coordinate_sizes_.resize(0);
  size_rows(engine_.d(), Rows::free);
  double error = backward_error();
  if (pace_ != Pace::quick || error > allowed_share() || !constraints_hold(engine_, engine_.d())) {
    if (!size_rows_with_links()) return {residual};
    error = backward_error();
  }
  const bool is_small_enough =
      is_within_tolerance || (meets_tolerance_but_for_rounding() && !has_moved_in_vain(residual));
  // Where f is down to its last digits, the Jacobian may promise a slope that f does not show.
  const bool may_be_level =
      !engine_.is_affine() && (pace_ != Pace::quick || refusals_ > few_refusals || so_far_->history.empty() ||
                               (engine_.value_at_d.array() == 0).any());
  size_unknowns(may_be_level ? idle_share_if_level : idle_share);

  if (error > rounding) {
    has_correction_ = apply_inverse(correction_);
    if (!has_correction_) return {residual};
    if (error > allowed_share() || !is_small(correction_)) {
      const std::optional<Index> outward = is_within_tolerance ? outward_coordinate() : std::nullopt;
      return {residual, outward ? Finding::moving_out : Finding::open, outward.value_or(0)};
    }
  }

  if (!is_small_enough) return {residual};
  if (is_rough) return examine(engine_.certify());

  // A point far out can pass all that, if f has faded there or its constants are lost in rounding.
  std::vector<Index> idle = idle_coordinates(may_be_level);
  has_correction_ = false;
  if (const auto drowned = drowned_coordinate(residual)) return {residual, Finding::run_away, *drowned};
  if (may_be_level) add_level_rows(engine_, start_, std::max(2 * error, level_share), terms_, idle);
  if (const auto faded = faded_coordinate(engine_, start_, idle, terms_))
    return {residual, error > rounding ? Finding::moving_out : Finding::run_away, *faded};
  if (may_hide_conflict(engine_)) look_for_conflict(engine_);
  return {residual, is_within_tolerance ? Finding::solved : Finding::solved_to_rounding};
}

// An unknown whose solution is zero never looks settled beside itself, so zero is tried in its place.
Judgement Certificate::examine_with_zeros(const Vector& step, const Vector& unit) {
  const auto size = engine_.d().array().abs();
  const bool try_all = pace_ == Pace::stuck || refusals_ > many_refusals;
  const auto is_unsettled = step.array().abs() > tightest_share * unit.array();
  const auto is_vanishing = (engine_.d() + step).array().abs() <= vanished_share * size ||
                            size <= vanished_share * start_.array().abs();
  const auto is_zero =
      (is_unsettled && (is_vanishing || Eigen::ArrayX<bool>::Constant(step.size(), try_all))) ||
      size <= idle_share * unit.array();
  const Vector point = is_zero.select(0, engine_.d()).cwiseMax(engine_.lower()).cwiseMin(engine_.upper());
  if (point == engine_.d()) return {};

  Bookmark bookmark(engine_);
  engine_.x = point;
  if (engine_.try_point()) {
    const double residual = engine_.certify();
    if (residual <= tolerance_ || (pace_ == Pace::stuck && residual < infinity)) {
      if (const Judgement verdict = examine(residual); verdict.is_solved()) return verdict;
    }
  }
  bookmark.restore();
  return {};
}

Judgement Certificate::examine_with_stairs(double residual, const Vector& step, const Vector& unit) {
  // Stairs that matter beside both the point and the start are the model's, and not rounding.
  const bool are_fine = residual <= tolerance_ || residual <= tightest_share_if_slow * first_residual() ||
                        (step.array().abs() <= tightest_share_if_slow * unit.array()).all();
  if (!are_fine) return {};
  const std::vector<Index> rows = staircase_rows(engine_, step);
  if (rows.empty()) return {};
  engine_.certify();
  for (const Index i : rows) engine_.work[i] = 0;
  return examine(residual);
}

double Certificate::first_residual() const {
  return so_far_->history.empty() ? 0 : so_far_->history.front().residual;
}

// Where f has no derivative at d, as √x at 0, that at x has to serve.
bool Certificate::has_jacobian_at_d() {
  if (engine_.is_affine() || (engine_.is_linearized() && is_near(engine_.x, engine_.d()))) return true;
  has_moved_jacobian_ = true;
  if (engine_.linearize_at_d()) return true;
  const bool is_finite = engine_.linearize();
  engine_.certify();
  return is_finite;
}

// terms = |J|·sizes + |f| + |d*|.
void Certificate::size_rows(const Vector& coordinate_sizes, Rows rows) {
  const PhaseTimer timer(engine_.seconds.linear);
  copy(engine_.context(), coordinate_sizes, terms_);
  if (rows == Rows::free) {
    engine_.linear->sum_free_term_sizes(terms_, Side::plain, engine_.prox.subspace);
  } else {
    engine_.linear->sum_term_sizes(terms_, Side::plain);
  }
  for_ranges(engine_.context(), engine_.size(), [this](Range r) {
    r(terms_) += r(engine_.value_at_d).cwiseAbs() + r(engine_.prox.subgradient).cwiseAbs();
  });
}

// Returns whether the constraints hold.
bool Certificate::size_rows_with_links() {
  const Links links(engine_);
  if (links.empty()) {
    size_rows(engine_.d(), Rows::all);
    return constraints_hold(engine_, engine_.d());
  }
  coordinate_sizes_ = links.coordinate_sizes(engine_.d());
  size_rows(coordinate_sizes_, Rows::all);
  links.raise_forces(terms_);
  return constraints_hold(engine_, coordinate_sizes_);
}

// The largest share of its terms by which a row is off.
double Certificate::backward_error() {
  // A subgradient that was derived from the step is only as exact as x is.
  const double doubt = engine_.prox.subspace.has_derived_subgradient() ? epsilon : 0;
  return max_of_ranges(engine_.context(), engine_.size(), [&](Range r) {
    double worst = 0;
    for (Index i = r.begin; i < r.end; ++i) {
      double off = std::abs(engine_.work[i]);
      if (doubt > 0 && terms_[i] > 0) off += doubt * engine_.metric[i] * std::abs(engine_.x[i]);
      if (off > worst * terms_[i]) worst = off / terms_[i];
    }
    return worst;
  });
}

bool Certificate::meets_tolerance_but_for_rounding() {
  const auto v = engine_.work.array();
  return engine_.residual_norm((v.abs() <= rounding * terms_.array()).select(0, v)) <= tolerance_;
}

// Far enough out, any residual is rounding: sin x + 2 is at x = 1e16.
bool Certificate::has_moved_in_vain(double residual) {
  if (residual <= real_progress * first_residual()) return false;
  Vector moved = engine_.d() - start_;
  engine_.linear->sum_term_sizes(moved, Side::plain);
  return (moved.array() > real_progress * terms_.array()).any();
}

// An unknown is as large as itself, or as it would have to be to matter in the rows that are equations.
void Certificate::size_unknowns(double most_idle_share) {
  const PhaseTimer timer(engine_.seconds.linear);
  for_each_index(engine_.context(), engine_.size(),
                 [this](Index i) { unit_[i] = is_equation(i) && terms_[i] > tiniest ? 1 / terms_[i] : 0; });
  engine_.linear->sum_free_term_sizes(unit_, Side::transposed, engine_.prox.subspace);
  idle_.clear();
  for (Index j = 0; j < engine_.size(); ++j) {
    const double size = std::abs(engine_.d()[j]);
    if (size * unit_[j] <= most_idle_share && size > 0 && is_equation(j)) idle_.push_back(j);
    unit_[j] = std::max(unit_[j] > tiniest ? 1 / unit_[j] : 0,
                        coordinate_sizes_.size() > 0 ? coordinate_sizes_[j] : size);
  }
}

bool Certificate::is_equation(Index i) const {
  return engine_.prox.subspace.fixed[i] == 0 || engine_.prox.subgradient[i] == 0;
}

// v ← (J + H + shift)⁻¹v on W. The shift is a share of terms/unit, and for the time being takes the place of
// the terms.
bool Certificate::apply_inverse(Vector& v) {
  const PhaseTimer timer(engine_.seconds.linear);
  const auto is_sized = [this](Index j) { return terms_[j] > 0 && unit_[j] > 0; };
  std::vector<std::pair<Index, double>> borrowed;  // Rows that take the metric instead, with their terms.
  for (Index j = 0; j < engine_.size(); ++j) {
    if (is_sized(j)) {
      terms_[j] /= unit_[j];
    } else if (engine_.prox.subspace.fixed[j] == 0) {
      borrowed.emplace_back(j, std::exchange(terms_[j], engine_.metric[j]));
    }
  }
  const double shift = singular_residual / std::max(allowed_share(), tightest_share_if_slow);
  const bool is_regular = engine_.linear->factor({shift, &terms_}, engine_.prox.subspace) &&
                          engine_.linear->solve(v, Side::plain, 1e-4);
  for_each_index(engine_.context(), engine_.size(),
                 [&](Index j) { terms_[j] *= is_sized(j) ? unit_[j] : 1; });
  for (const auto& [j, terms] : borrowed) terms_[j] = terms;
  return is_regular;
}

double Certificate::allowed_share() const {
  return std::clamp(tolerance_, pace_ == Pace::quick ? tightest_share : tightest_share_if_slow,
                    loosest_share);
}

bool Certificate::is_small(const Vector& correction) const {
  return (correction.array().abs() <= allowed_share() * unit_.array()).all();
}

// The unknown that the Newton correction enlarges most, if it enlarges any noticeably.
std::optional<Index> Certificate::outward_coordinate() const {
  std::optional<Index> outward;
  double most = loosest_share;
  for (Index j = 0; j < engine_.size(); ++j) {
    const double size = std::abs(engine_.d()[j]);
    const double growth = std::abs(engine_.d()[j] - correction_[j]) - size;
    if (growth <= most * size || growth <= allowed_share() * unit_[j] || size == 0) continue;
    most = growth / size;
    outward = j;
  }
  return outward;
}

// Those without effect on f, and those that passed only because their effect is slight.
std::vector<Index> Certificate::idle_coordinates(bool may_be_level) const {
  if (engine_.is_affine()) return {};
  std::vector<Index> idle = idle_;
  // One that has shrunk so quickly is near a zero, and not far out.
  if (!may_be_level)
    std::erase_if(
        idle, [this](Index j) { return std::abs(engine_.d()[j]) <= vanished_share * std::abs(start_[j]); });
  for (Index j = 0; j < engine_.size() && has_correction_; ++j) {
    if (-correction_[j] * engine_.d()[j] > loosest_share * engine_.d()[j] * engine_.d()[j]) idle.push_back(j);
  }
  return idle;
}

// x₁ − x₂ + 1 = 0 and x₂ − x₁ + 1 = 0 hold to rounding at x = 1e16. Returns an unknown whose rows have all
// outgrown the problem's own numbers like that, if nothing else holds the point in place.
std::optional<Index> Certificate::drowned_coordinate(double residual) {
  constexpr int long_run = 20;
  std::optional<Index> drowned = beyond_curvature(engine_, drowned_share);
  const bool has_struggled =
      !so_far_->history.empty() &&
      (residual > tightest_share_if_slow * first_residual() || so_far_->iterations >= long_run);
  if (!drowned && (has_struggled || engine_.is_affine()))
    drowned = coordinate_beyond(engine_.terms_of_problem(start_));
  // The start may be far out too. The constants are looked for only if the tangent at d shows none.
  if (!drowned && !engine_.is_affine() && may_have_lost_constants())
    drowned = coordinate_beyond(constants_of_tangent(engine_));
  if (!drowned) return {};
  Vector drift = Random(1).vector(engine_.size(), 0.5, 1).cwiseProduct(terms_);
  const double most_drift = 1e-3 * std::max(allowed_share(), tightest_share_if_slow) / singular_residual;
  if (apply_inverse(drift) && (drift.array().abs() <= most_drift * unit_.array()).all()) return {};
  return drowned;
}

bool Certificate::may_have_lost_constants() {
  Vector& constants = engine_.work;
  engine_.linear->multiply(engine_.d(), constants, Side::plain);
  // f(d) is −d* by now.
  constants = (constants + engine_.prox.subgradient).cwiseAbs() + rounding * terms_;
  return coordinate_beyond(constants).has_value();
}

// An unknown in whose rows these numbers, in the mean, vanish beside the terms.
std::optional<Index> Certificate::coordinate_beyond(const Vector& numbers) {
  if (!(numbers.array() > 0 && numbers.array() < drowned_share * terms_.array()).any()) return {};
  const auto has_terms = terms_.array() > tiniest;
  Vector weight = has_terms.select(terms_.cwiseInverse(), 0);
  const auto row_share = (weight.array() * numbers.array()).max(epsilon);  // Or the product could underflow.
  Vector weighted_share = (has_terms && numbers.array() > 0).select(weight.array() * row_share, 0);
  engine_.linear->sum_term_sizes(weight, Side::transposed);
  engine_.linear->sum_term_sizes(weighted_share, Side::transposed);
  Index j = 0;
  const Vector share = (weighted_share.array() > 0).select(weighted_share.cwiseQuotient(weight), infinity);
  return share.minCoeff(&j) < drowned_share ? std::optional(j) : std::nullopt;
}

}  // namespace semistar::detail
