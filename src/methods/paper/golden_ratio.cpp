#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

// aGRAAL (Malitsky 2020). The engine's x is the average x̄ₖ, with f(xₖ) standing in for its value, and the
// engine's d is the iterate xₖ₊₁.
class GoldenRatio final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    if (step_ == 0) {
      step_ = 1 / scalar_metric(engine);
      longest_step_ = most_step_growth * step_;
      iterate_ = {engine.x(), engine.value()};
    } else if (progress.value_at_d != nullptr) {
      adapt_step((engine.d() - iterate_.x).squaredNorm(),
                 (*progress.value_at_d - iterate_.value).squaredNorm());
      iterate_.x = engine.d();
      iterate_.value = *progress.value_at_d;
      average_ = ((ratio - 1) * iterate_.x + engine.x()) / ratio;
      engine.adopt(average_, iterate_.value);
    } else {
      step_ /= 2;  // The iterate left the domain of f.
    }
    engine.change_metric().set_all(1 / step_);
    return step_ > 0 && engine.approximate(iterate_.value) ? Move{Step::splitting} : failed(Status::diverged);
  }

 private:
  static constexpr double ratio = 1.5;  // φ
  static constexpr double growth = 1 / ratio + 1 / (ratio * ratio);
  static constexpr double most_step_growth = 1e8;  // λ̄ over the first step.

  /// From the squares of how far the iterate and its f have moved.
  void adapt_step(double moved, double changed) {
    const double safe = changed > 0 ? ratio * theta_ * moved / (4 * step_ * changed) : infinity;
    const double next = std::min({growth * step_, safe, longest_step_});
    theta_ = ratio * next / step_;
    step_ = next;
  }

  double step_ = 0;  // λ
  double longest_step_ = 0;
  double theta_ = 1;
  Point iterate_;
  Vector average_;
};

}  // namespace

StepperPtr make_golden_ratio() { return std::make_unique<GoldenRatio>(); }

}  // namespace semistar::detail
