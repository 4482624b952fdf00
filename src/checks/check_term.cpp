#include <fmt/ranges.h>

#include <map>

#include "core/random.hpp"
#include "core/require.hpp"
#include "linear/newton_system.hpp"
#include "semistar/check.hpp"

namespace semistar {
namespace {

using namespace detail;

class TermChecker {
 public:
  TermChecker(const Term& term, const TermCheckOptions& options)
      : term_(term), size_(term.size()), scale_(options.scale), random_(options.seed) {}

  void run_trial() {
    metric_ = random_.vector(size_, -1.5, 1.5).array().exp();
    VectorRef view = metric_;
    term_.fit_metric(view);
    const Vector target = random_point();
    const ProxPoint at = prox(target);
    if (!at.point.allFinite()) return report("finite", "the prox is not finite", target);
    check_optimality(target, at);
    check_derivative(target, at);

    // With no force on it, a point of the prox lies exactly on its bounds. With a subgradient that it
    // had elsewhere, it lies exactly where one piece ends.
    check_kink(at.point);
    const ProxPoint other = prox(random_point());
    check_kink(at.point + other.subgradient.cwiseQuotient(metric_));
    check_kink(boundary_between(target, random_point()));
  }

  [[nodiscard]] std::vector<std::string> faults() const {
    std::vector<std::string> sentences;
    sentences.reserve(faults_.size());
    for (const auto& [kind, sentence] : faults_) sentences.push_back(sentence);
    return sentences;
  }

 private:
  Vector random_point() { return scale_ * std::exp(random_.uniform(-1.5, 1.5)) * random_.vector(size_); }

  /// The prox of `target`, which is split at random into a point and a gradient unless `exact`.
  ProxPoint prox(const Vector& target, bool exact = true) {
    const Vector x = exact ? target : random_point();
    ProxPoint result;
    result.compute(term_, {x, metric_.cwiseProduct(x - target), metric_}, context_);
    return result;
  }

  void report(const std::string& kind, std::string_view what, const Vector& target) {
    faults_.emplace(kind, fmt::format("{}, at target ({:.17g}) and metric ({:.17g})", what,
                                      fmt::join(target.begin(), target.end(), ", "),
                                      fmt::join(metric_.begin(), metric_.end(), ", ")));
  }

  // Γ(target − d) must be a subgradient: q(z) ≥ q(d) + ⟨d*, z − d⟩ for points z of the domain, far and near.
  void check_optimality(const Vector& target, const ProxPoint& at) {
    const Vector force = metric_.cwiseProduct(target - at.point);
    const double size = scale_ + target.norm() + at.point.norm();
    if ((at.subgradient - force).norm() > 1e-8 * size)
      report("subgradient", "the subgradient is not metric·(target − point)", target);
    if ((prox(target, false).point - at.point).norm() > 1e-8 * size)
      report("split", "the prox depends on more than the target and the metric", target);
    const double value = term_.value(at.point);
    for (int k = 0; k < 8; ++k) {
      const Vector far = prox(random_point()).point;
      const Vector z = k % 2 == 0 ? Vector(at.point + std::pow(0.1, k / 2) * (far - at.point))
                                  : prox(target + 0.05 * random_point()).point;
      if (!(term_.value(z) - value - force.dot(z - at.point) >= -1e-9 * (size * size + std::abs(value)))) {
        report("optimal", "the prox is not the minimiser: another point of the domain does better", target);
      }
    }
  }

  /// Z(Zᵀ(Γ + H)Z)⁻¹ZᵀΓ·direction, which is the prox's derivative if the subspace is right.
  Vector predicted_slope(const Vector& target, const ProxPoint& at, const Vector& direction) {
    linear_.jacobian() = Matrix(metric_.asDiagonal());
    linear_.load(size_, context_);
    Vector slope = metric_.cwiseProduct(direction);
    if (!linear_->factor({}, at.subspace) || !linear_->solve(slope, Side::plain, {0})) {
      report("regular", "the normals are linearly dependent, or the curvature is not finite", target);
    }
    return slope;
  }

  void check_derivative(const Vector& target, const ProxPoint& at) {
    const Vector direction = random_.vector(size_);
    const double step = 1e-7 * scale_;
    const Vector ahead = (prox(target + step * direction).point - at.point) / step;
    const Vector behind = (at.point - prox(target - step * direction).point) / step;
    if ((ahead - behind).norm() > 1e-4) return;  // A kink is in between.
    if ((predicted_slope(target, at, direction) - ahead).norm() > 1e-4) {
      report("derivative", "the subspace does not give the prox's derivative by finite differences", target);
    }
  }

  /// A point where the subspace changes its dimension, to the last bit; `to` if there is none.
  Vector boundary_between(Vector from, Vector to) {
    const auto shape = [this](const Vector& target) {
      const ProxPoint at = prox(target);
      return std::pair(at.subspace.fixed, at.subspace.row_count());
    };
    const auto first = shape(from);
    if (shape(to) == first) return to;
    for (int halving = 0; halving < 60; ++halving) {
      const Vector middle = (from + to) / 2;
      (shape(middle) == first ? from : to) = middle;
    }
    return to;
  }

  // At a kink any piece that meets there may give the subspace, but it must still be regular and convex.
  void check_kink(const Vector& target) {
    const ProxPoint at = prox(target);
    if (!at.point.allFinite() || !at.subspace.curvature.allFinite())
      return report("kink", "the prox or its curvature is not finite at a kink", target);
    check_optimality(target, at);
    const Vector direction = random_.vector(size_);
    const Vector slope = predicted_slope(target, at, direction);
    const auto inner = [this](const Vector& a, const Vector& b) { return a.dot(metric_.cwiseProduct(b)); };
    if (!(inner(slope, slope) <= inner(slope, direction) + 1e-4 * inner(direction, direction))) {
      report("convex", "the curvature is not positive semidefinite on the tangent space", target);
    }
  }

  const Term& term_;
  Index size_;
  double scale_;
  Random random_;
  Context context_;
  Linearization linear_;
  Vector metric_;
  std::map<std::string, std::string> faults_;
};

}  // namespace

std::vector<std::string> check_term(const Term& term, const TermCheckOptions& options) {
  require(options.trials >= 1, "trials is {}, but must be at least 1", options.trials);
  require(options.scale > 0 && options.scale < infinity, "scale is {}, but must be finite and above 0",
          options.scale);
  TermChecker checker(term, options);
  for (int trial = 0; trial < options.trials && term.size() > 0; ++trial) checker.run_trial();
  return checker.faults();
}

}  // namespace semistar
