#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

// x ← d. The step must be below twice f's modulus of cocoercivity along it; where f has none, it is short.
class ForwardBackward final : public Splitting {
  static constexpr double cocoercive_limit = 1.9;
  static constexpr double short_slope = 0.1;   // Of μ.
  static constexpr double gentle_slope = 0.9;  // Of μ. Below it, the next step is longer.
  static constexpr double step_growth = 1.2;

  bool advance(Engine& engine, const Vector& value_at_d, bool /*is_first_try*/) override {
    const auto u = engine.d() - engine.x();
    const auto change = value_at_d - engine.value();
    const bool is_safe = change.squaredNorm() <= cocoercive_limit * mu() * change.dot(u) ||
                         change.norm() <= short_slope * mu() * u.norm();
    if (!is_safe) return false;
    if (change.norm() / u.norm() < gentle_slope * mu()) set_mu(mu() / step_growth);
    engine.adopt(engine.d(), value_at_d);
    return true;
  }
};

}  // namespace

std::unique_ptr<Splitting> make_forward_backward() { return std::make_unique<ForwardBackward>(); }

}  // namespace semistar::detail
