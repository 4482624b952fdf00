// A term of your own, and the test suite that every built-in term passes.
#include <iostream>
#include <semistar/semistar.hpp>

using namespace semistar;

namespace {

/// q(x) = ½·Σ max(xᵢ, 0)², for x ≥ −1.
class SoftCap final : public Term {
 public:
  [[nodiscard]] Index size() const override { return 3; }

  [[nodiscard]] double value(const ConstVectorRef& x) const override {
    return x.cwiseMax(0).squaredNorm() / 2;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    const Vector target = input.target();
    for (Index i = 0; i < size(); ++i) {
      const double curvature = target[i] > 0 ? 1 : 0;
      output.point[i] = std::max(-1.0, target[i] * input.metric[i] / (input.metric[i] + curvature));
      output.add_curvature(i, curvature);
      if (target[i] <= -1) output.fix(i);
    }
  }
};

}  // namespace

int main() {
  const auto term = std::make_shared<SoftCap>();
  for (const std::string& fault : check_term(*term)) std::cout << "fault: " << fault << '\n';
  const auto f = [](const Vector& x) -> Vector { return x - Vector{{4, -0.5, -3}}; };
  const Result result = solve({make_map(f), term}, Vector::Zero(3));
  std::cout << "x = " << result.x.transpose() << '\n';  // 2, -0.5 and -1
  return result.solved() ? 0 : 1;
}
