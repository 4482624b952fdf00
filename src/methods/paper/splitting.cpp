#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

constexpr double mu_growth = 2;          // ξ₁
constexpr double least_mu_share = 1e-8;  // Of the first μ.
constexpr int most_mu_doublings = 200;   // In one step. By then f is undefined all around x.

class SplittingAlone final : public Stepper {
 public:
  explicit SplittingAlone(Method method) : splitting_(splitting_of(method)) {}

  Move step(Engine& engine, const Progress& progress) override {
    if (!splitting_->step(engine, progress.value_at_d)) return failed(Status::stalled);
    return engine.approximate() ? Move{Step::splitting} : failed(Status::diverged);
  }

 private:
  std::unique_ptr<Splitting> splitting_;
};

}  // namespace

bool Splitting::step(Engine& engine, const Vector* value_at_d) {
  if (mu_ == 0) {
    mu_ = scalar_metric(engine);
    least_mu_ = least_mu_share * mu_;
    value_at_d = nullptr;  // It belongs to another metric.
  }
  Loan found = engine.borrow();
  for (int attempt = 0; attempt < most_mu_doublings; ++attempt, mu_ *= mu_growth, value_at_d = nullptr) {
    if (value_at_d == nullptr) {
      engine.change_metric().set_all(mu_);
      if (!engine.approximate() || !engine.evaluate_at(engine.d(), *found)) continue;
      value_at_d = &*found;
    }
    if (advance(engine, *value_at_d, attempt == 0)) {
      engine.change_metric().set_all(mu_);
      return true;
    }
  }
  return false;
}

std::unique_ptr<Splitting> splitting_of(Method method) {
  if (method == Method::forward_backward) return make_forward_backward();
  return method == Method::douglas_rachford ? make_douglas_rachford() : make_projection();
}

StepperPtr make_splitting(Method method) { return std::make_unique<SplittingAlone>(method); }

double scalar_metric(const Engine& engine) {
  const double metric = engine.jacobian().one_norm() / std::sqrt(static_cast<double>(engine.size()));
  return metric > 0 ? metric : 1;
}

}  // namespace semistar::detail
