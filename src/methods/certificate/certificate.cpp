#include "methods/certificate/certificate.hpp"

#include "methods/certificate/constraints.hpp"
#include "methods/certificate/staircase.hpp"

namespace semistar::detail {
namespace {

constexpr int many_refusals = 10;  // After so many, zero is tried for every unknown that has not settled.
constexpr double most_leap =
    1e3;  // From x out to d. Beyond it, the slopes at x would inflate the rows' terms.

}  // namespace

Judgement Certificate::judge(Residual residual, Pace pace, const Result& so_far) {
  if (!is_worth_examining(residual.norm, pace)) return {residual.norm};
  has_moved_jacobian_ = false;
  Circumstances circumstances{start_, tolerance_, pace, so_far, refusals_};
  const Evidence findings = examine_first(circumstances, std::move(residual));
  if (findings.verdict.is_solved()) return findings.verdict;
  circumstances.refusals = ++refusals_;
  if (findings.correction) {
    if (const Judgement other = examine_with_stairs(circumstances, findings); other.is_solved()) return other;
    if (const Judgement other = examine_with_zeros(circumstances, findings); other.is_solved()) return other;
  }
  if (has_moved_jacobian_) engine_.linearize();
  return findings.verdict;
}

bool Certificate::is_worth_examining(double residual, Pace pace) const {
  return residual <= tolerance_ || (pace == Pace::stuck && residual < infinity);
}

// The Jacobian at x is at hand, and is good enough to refuse a point that the next step will improve.
Evidence Certificate::examine_first(const Circumstances& circumstances, Residual residual) {
  const bool may_screen = circumstances.pace == Pace::quick && engine_.is_linearized() &&
                          !engine_.is_affine() && !is_near(engine_.x(), engine_.d());
  if (!may_screen) return examine_at_d(circumstances, std::move(residual));
  std::optional<Evidence> refusal = screen(engine_, circumstances, std::move(residual));
  return refusal ? std::move(*refusal) : examine_at_d(circumstances, engine_.residual());
}

// Where f has no derivative at d, as √x at 0, that at x has to serve.
Evidence Certificate::examine_at_d(const Circumstances& circumstances, Residual residual) {
  if (engine_.is_affine() || (engine_.is_linearized() && is_near(engine_.x(), engine_.d())))
    return examine(engine_, circumstances, std::move(residual));
  has_moved_jacobian_ = true;
  if (engine_.linearize_at_d(residual)) return examine(engine_, circumstances, std::move(residual));
  if ((engine_.d().array().abs() > most_leap * engine_.x().array().abs()).any()) return {{residual.norm}};
  if (engine_.linearize()) return examine(engine_, circumstances, engine_.residual());
  const bool is_exact = residual.norm == 0 && constraints_hold(engine_, engine_.d());
  return {{residual.norm, is_exact ? Finding::solved : Finding::open}};
}

// An unknown whose solution is zero never looks settled beside itself, so zero is tried in its place.
Judgement Certificate::examine_with_zeros(const Circumstances& circumstances, const Evidence& refusal) {
  const auto size = engine_.d().array().abs();
  const auto unit = refusal.unit->array();
  const bool try_all = circumstances.pace == Pace::stuck || refusals_ > many_refusals;
  const auto is_unsettled = refusal.correction->array().abs() > tightest_share * unit;
  const auto is_vanishing = (engine_.d() - *refusal.correction).array().abs() <= vanished_share * size ||
                            size <= vanished_share * start_.array().abs();
  const auto is_zero =
      (is_unsettled && (is_vanishing || Eigen::ArrayX<bool>::Constant(engine_.size(), try_all))) ||
      size <= idle_share * unit;
  const Vector point = engine_.bounds().clamp(is_zero.select(0, engine_.d()));
  if (point == engine_.d()) return {};

  Engine::Snapshot before = engine_.snapshot();
  if (engine_.move_to(point) && engine_.approximate()) {
    if (Residual residual = engine_.residual(); is_worth_examining(residual.norm, circumstances.pace)) {
      const Judgement verdict = examine_at_d(circumstances, std::move(residual)).verdict;
      if (verdict.is_solved()) return verdict;
    }
  }
  engine_.restore(std::move(before));
  return {};
}

// Rounding inside f can keep a row from ever reaching zero. Such rows count as solved.
Judgement Certificate::examine_with_stairs(const Circumstances& circumstances, const Evidence& refusal) {
  if (circumstances.pace == Pace::quick || engine_.is_affine()) return {};
  // Stairs that matter beside both the point and the start are the model's, and not rounding.
  const double norm = refusal.verdict.residual;
  const bool are_fine =
      norm <= tolerance_ || norm <= tightest_share_if_slow * circumstances.first_residual() ||
      (refusal.correction->array().abs() <= tightest_share_if_slow * refusal.unit->array()).all();
  if (!are_fine) return {};
  const std::vector<Index> rows = staircase_rows(engine_, -*refusal.correction);
  if (rows.empty()) return {};
  Residual residual = engine_.residual();
  for (const Index i : rows) (*residual.v)[i] = 0;
  return examine_at_d(circumstances, std::move(residual)).verdict;
}

}  // namespace semistar::detail
