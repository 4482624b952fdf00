#include "core/require.hpp"
#include "linear/factors/dense_factor.hpp"
#include "methods/loop.hpp"
#include "platform/watch.hpp"
#include "semistar/inclusion.hpp"

namespace semistar {
namespace {

using namespace detail;

constexpr double settled_share = 1e-6;    // Of an unknown, for its Newton step.
constexpr double zero_share = 1e-12;      // Of the largest unknown, for one whose solution is zero.
constexpr double rounding_share = 1e-15;  // A few units in the last place.

// Algorithm 1.
class InclusionProcess final : public Process {
 public:
  InclusionProcess(const Inclusion& inclusion, const Vector& start, double tolerance)
      : inclusion_(inclusion), start_(start), tolerance_(tolerance) {}

  std::optional<Status> begin() override {
    return approximate(start_) ? std::nullopt : std::optional(Status::bad_start);
  }

  // There is no Jacobian to size the rows by, so the Newton step alone tells whether the point has settled.
  Judgement judge(const Result& so_far) override {
    const double residual = point_.y.lpNorm<Eigen::Infinity>();
    if (residual == 0) return {0, Finding::solved};
    outcome_ = find_direction();
    const auto step = direction_.array().abs();
    if (residual > tolerance_) {
      const bool is_exact =
          outcome_ && residual >= so_far.residual && (step <= rounding_share * point_.x.array().abs()).all();
      return {residual, is_exact ? Finding::solved_to_rounding : Finding::open};
    }
    if (!outcome_) {
      const bool has_fallen = !so_far.history.empty() && residual <= zero_share * so_far.history[0].residual;
      return {residual, has_fallen && !was_moving_out_ ? Finding::solved : Finding::open};
    }
    const double noise =
        zero_share * std::max(point_.x.lpNorm<Eigen::Infinity>(), start_.lpNorm<Eigen::Infinity>());
    const bool has_settled = (step <= settled_share * point_.x.array().abs() + noise).all();
    was_moving_out_ = (point_.x + direction_).norm() > point_.x.norm();
    return {residual, has_settled ? Finding::solved : Finding::open};
  }

  [[nodiscard]] const Vector& point() const override { return point_.x; }
  [[nodiscard]] double merit() const override { return point_.y.norm(); }

  Move step(const Result& /*so_far*/) override {
    if (!outcome_) return singular(outcome_);
    const Vector from = point_.x;
    for (int halvings = 0; halvings < 40; ++halvings) {  // Only to stay in the domain.
      const double length = std::ldexp(1, -halvings);
      if (approximate(from + length * direction_)) return {Step::newton, length};
    }
    return failed(Status::diverged);
  }

 private:
  LinearOutcome find_direction() {
    const Index size = start_.size();
    const auto [form, a, b] = inclusion_.subspace(point_);
    require(a.rows() == size && a.cols() == size && b.rows() == size && b.cols() == size,
            "the subspace's a and b are {}×{} and {}×{}, but must be {}×{}", a.rows(), a.cols(), b.rows(),
            b.cols(), size, size);
    const bool is_coderivative = form == Inclusion::Subspace::Form::coderivative;
    factor_.start(size) = is_coderivative ? a : b;
    if (const LinearOutcome outcome = factor_.factor(); !outcome) return outcome;
    direction_ = -point_.y;
    if (is_coderivative) direction_ = b * direction_;
    factor_.solve(direction_, Side::plain);
    if (!is_coderivative) direction_ = a * direction_;
    return {};
  }

  bool approximate(const Vector& x) {
    heed_limits();
    point_ = inclusion_.approximate(x);
    require_size("the approximation step's x", point_.x.size(), x.size());
    require_size("the approximation step's y", point_.y.size(), x.size());
    return point_.x.allFinite() && point_.y.allFinite();
  }

  const Inclusion& inclusion_;
  const Vector& start_;
  double tolerance_;
  Inclusion::Point point_;
  Vector direction_;
  LinearOutcome outcome_;
  bool was_moving_out_ = false;
  DenseFactor factor_;
};

}  // namespace

Result solve(const Inclusion& inclusion, const Vector& start, const Options& options) {
  require(inclusion.approximate && inclusion.subspace,
          "inclusion.approximate and inclusion.subspace must be functions");
  validate(start, options);
  InclusionProcess process(inclusion, start, options.tolerance);
  return run_loop(process, start, options, 200);
}

}  // namespace semistar
