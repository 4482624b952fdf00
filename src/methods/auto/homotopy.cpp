
#include "methods/auto/phases.hpp"
#include "methods/auto/tuning.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

using Array = Eigen::ArrayXd;

void fix_equal_bounds(Engine& engine, Subspace& subspace) {
  subspace.reset(engine.size(), engine.context());
  for (Index i = 0; i < engine.size(); ++i)
    subspace.fixed[i] = static_cast<std::uint8_t>(engine.bounds().lower[i] == engine.bounds().upper[i]);
}

// Follows the zeros of a smoothed normal map from a trivial problem to the real one. In scaled unknowns,
//   G(y, t) = f(p) + (y − p) + t·(y − y₀) − (t/t₀)·r₀,   p = y projected on the box, smoothed by t,
// where r₀ makes (y₀, t₀) a zero. The path is followed by arc length in (y, log t), so it may turn
// back, and so it leads out of the local minima of the residual in which descent methods stay.
class Homotopy final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (point_.size() == 0 && !begin(engine)) return failed(Status::stalled);
    if (++steps_ > 300 || level(point_) < -32 || level(point_) > 12) return failed(Status::stalled);
    while (stride_ > 1e-7) {
      Vector trial = point_ + stride_ * tangent_;
      const int corrections = correct(engine, trial);
      if (corrections > 0) {
        Vector tangent = -by_level_;
        tangent[size()] = 1;
        const double turn = inner(tangent, tangent_) / std::sqrt(inner(tangent, tangent));
        if (std::abs(turn) > 0.5 || stride_ < 1e-5) {
          tangent_ = tangent * (std::copysign(1.0, turn) / std::sqrt(inner(tangent, tangent)));
          point_ = trial;
          const double taken = stride_;
          stride_ = std::min(2.0, stride_ * (corrections <= 2 ? 2 : corrections == 3 ? 1.3 : 1));
          engine.choose_units();
          return engine.approximate() ? Move{Step::smoothing, taken} : failed(Status::stalled);
        }
      }
      stride_ /= 3;
    }
    return failed(Status::stalled);
  }

 private:
  [[nodiscard]] Index size() const { return unit_.size(); }
  [[nodiscard]] double level(const Vector& point) const { return point[size()]; }  // log t

  /// Large unknowns count by their relative change.
  [[nodiscard]] double inner(const Vector& a, const Vector& b) const {
    const auto weight = 1 / (1 + (point_.head(size()).array() - origin_).square());
    return (weight * a.head(size()).array() * b.head(size()).array()).sum() /
               std::sqrt(static_cast<double>(size())) +
           level(a) * level(b);
  }

  bool begin(Engine& engine) {
    if (!move_inside(engine, 0.01 * engine.unit())) return false;
    engine.choose_units();
    unit_ = engine.unit();
    metric_ = engine.metric();
    lower_ = engine.bounds().lower.array() / unit_;
    upper_ = engine.bounds().upper.array() / unit_;
    fix_equal_bounds(engine, subspace_);
    origin_ = engine.x().array() / unit_;
    point_.resize(size() + 1);
    point_ << origin_, std::log(first_path_weight);  // NOLINT(modernize-use-std-numbers): t₀ may change.
    offset_.setZero(size());
    if (!evaluate(engine, point_)) return false;
    offset_ = residual_ / first_path_weight;
    if (!evaluate(engine, point_) || !solve(engine, point_)) return false;
    tangent_ = by_level_;
    tangent_[size()] = -1;
    tangent_ /= std::sqrt(inner(tangent_, tangent_));
    return true;
  }

  /// G and its derivative by log t, and p's slope. With φ(s) = (s + √(s² + 4ε))/2 for max(s, 0),
  /// p = y + φ(lower − y) − φ(y − upper).
  bool evaluate(Engine& engine, const Vector& point) {
    const double weight = std::exp(level(point));
    const double blur = 0.01 * weight;  // ε
    const auto y = point.head(size()).array();
    Array projected(size());
    slope_.resize(size());
    drift_.setZero(size());
    for (Index i = 0; i < size(); ++i) {
      // From the nearer bound, and without cancellation, so that p stays strictly inside.
      const double sign = y[i] - lower_[i] <= upper_[i] - y[i] ? 1 : -1;
      const double near = sign > 0 ? lower_[i] : upper_[i];
      projected[i] = std::isinf(near) ? y[i] : near;
      slope_[i] = std::isinf(near) ? 1 : 0;
      for (const double side : {1.0, -1.0}) {
        const double bound = side * sign > 0 ? lower_[i] : upper_[i];
        if (std::isinf(bound)) continue;
        const double inside = sign * (y[i] - bound);
        const double root = std::sqrt(inside * inside + 4 * blur);
        const double soft = inside > 0 ? (inside + root) / 2 : 2 * blur / (root - inside);
        projected[i] += side * sign * soft;
        slope_[i] += side * soft / root;
        drift_[i] += side * sign * blur / root;
      }
    }
    if (!engine.move_to(engine.bounds().clamp((projected * unit_).matrix()))) return false;
    pull_ = weight * (y - origin_ - offset_);
    residual_ = engine.value().array() / (metric_ * unit_) + (y - projected) + pull_;
    return true;
  }

  // ∂G/∂y = (J + diagonal)·slope, so one factorisation gives Newton's step and the tangent.
  bool solve(Engine& engine, const Vector& point) {
    if (!engine.linearize()) return false;
    const PhaseTimer timer(engine.seconds().linear);
    const double weight = std::exp(level(point));
    const Array slope = slope_.max(1e-30);
    diagonal_ = metric_ * (1 - slope + weight) / slope;
    if (!engine.jacobian().factor({1, &diagonal_}, subspace_)) return false;
    const auto apply_inverse = [&](const Array& rhs, Vector& result) {
      Vector w = rhs * metric_ * unit_;
      const bool regular = static_cast<bool>(engine.jacobian().solve(w, Side::plain, {1e-6}));
      result.setZero(size() + 1);
      result.head(size()) = w.array() / (unit_ * slope);
      return regular;
    };
    Vector product;
    engine.jacobian().multiply(drift_ * unit_, product, Side::plain);
    return apply_inverse(residual_, newton_) &&
           apply_inverse(product.array() / (metric_ * unit_) - drift_ + pull_, by_level_);
  }

  /// Newton steps across the tangent. Returns how many it took to reach the path, or 0.
  int correct(Engine& engine, Vector& point) {
    double last = stride_ / 0.7 + 1e-2;
    for (int count = 1; count <= 6; ++count) {
      if (!evaluate(engine, point) || !solve(engine, point)) return 0;
      Vector along = -by_level_;
      along[size()] = 1;
      const Vector correction = along * (inner(newton_, tangent_) / inner(along, tangent_)) - newton_;
      const double length = std::sqrt(inner(correction, correction));
      if (!(length < 0.7 * last)) return 0;
      point += correction;
      if (length < 1e-2 * std::min(stride_, std::exp(level(point) / 2) * 10)) return count;
      last = length;
    }
    return 0;
  }

  int steps_ = 0;
  double stride_ = 0.3;
  Vector point_;  // (y, log t), as are the next three.
  Vector tangent_;
  Vector newton_;    // (∂G/∂y)⁻¹G
  Vector by_level_;  // (∂G/∂y)⁻¹·∂G/∂(log t)
  Subspace subspace_;
  Array unit_;
  Array metric_;
  Array lower_;
  Array upper_;
  Array origin_;  // y₀
  Array offset_;  // r₀/t₀
  Array residual_;
  Array pull_;
  Array slope_;  // ∂p/∂y
  Array drift_;  // ∂p/∂(log t)
  Vector diagonal_;
};

}  // namespace

StepperPtr make_homotopy() { return std::make_unique<Homotopy>(); }

}  // namespace semistar::detail
