#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

class SplittingAlone final : public Stepper {
 public:
  explicit SplittingAlone(Method method) : splitting_(method) {}

  Move step(Engine& engine, const Progress& progress) override {
    const bool prepared = progress.best.history.back().residual < infinity;
    if (!splitting_.step(engine, prepared)) return failed(Status::stalled);
    engine.keep_jacobian(false);
    return engine.approximate() ? Move{Step::splitting} : failed(Status::diverged);
  }

 private:
  Splitting splitting_;
};

// aGRAAL (Malitsky 2020). The engine's x is the average x̄ₖ, and its d the iterate xₖ₊₁.
class GoldenRatio final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    constexpr double ratio = 1.5;  // φ
    constexpr double growth = 1 / ratio + 1 / (ratio * ratio);
    if (step_ == 0) {
      step_ = 1 / scalar_metric(engine);
      longest_step_ = 1e8 * step_;
      point_ = engine.x;
      value_ = engine.value;
    } else if (progress.best.history.back().residual < infinity) {
      const double moved = (engine.d() - point_).squaredNorm();
      const double changed = (engine.value_at_d - value_).squaredNorm();
      const double safe = changed > 0 ? ratio * theta_ * moved / (4 * step_ * changed) : infinity;
      const double next = std::min({growth * step_, safe, longest_step_});
      theta_ = ratio * next / step_;
      step_ = next;
      point_ = engine.d();
      value_ = engine.value_at_d;
      engine.x = ((ratio - 1) * point_ + engine.x) / ratio;
    } else {
      step_ /= 2;  // The iterate left the domain of f.
    }
    engine.keep_jacobian(false);
    engine.metric.setConstant(1 / step_);
    return step_ > 0 && engine.approximate(value_) ? Move{Step::splitting} : failed(Status::diverged);
  }

 private:
  double step_ = 0;  // λ
  double longest_step_ = 0;
  double theta_ = 1;
  Vector point_;
  Vector value_;
};

}  // namespace

StepperPtr make_first_order(Method method) {
  if (method == Method::golden_ratio) return std::make_unique<GoldenRatio>();
  return std::make_unique<SplittingAlone>(method);
}

}  // namespace semistar::detail
