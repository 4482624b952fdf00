#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

/// F(x) = (x₀² + 3|x₁| − 7, x₁ − x₀ + 3), with the root (1, −2).
Inclusion nonsmooth_equation(Inclusion::Subspace::Form form) {
  return {[](const Vector& x) {
            return Inclusion::Point{x, Vector{{x[0] * x[0] + 3 * std::abs(x[1]) - 7, x[1] - x[0] + 3}}};
          },
          [form](const Inclusion::Point& point) {
            const Matrix jacobian{{2 * point.x[0], std::copysign(3, point.x[1])}, {-1, 1}};
            const Matrix mix{{2, 1}, {0, 3}};  // Any basis of the subspace gives the same step.
            return form == Inclusion::Subspace::Form::coderivative
                       ? Inclusion::Subspace{form, mix * jacobian, mix}
                       : Inclusion::Subspace{form, mix, jacobian * mix};
          }};
}

TEST(Inclusion, BothFormsOfTheStepAreClassicalNewtonOnAnEquation) {
  for (const auto form : {Inclusion::Subspace::Form::coderivative, Inclusion::Subspace::Form::derivative}) {
    // On x₁ = x₀ − 3 < 0 the equation is x₀² − 3x₀ + 2 = 0, and Newton goes from 0 to 2/3.
    EXPECT_LT(distance(solve(nonsmooth_equation(form), Vector{{0, -3}}, {.max_iterations = 1}).x,
                       Vector{{2.0 / 3, -7.0 / 3}}),
              1e-14);
    const Result result = solve(nonsmooth_equation(form), Vector{{0, -3}});
    ASSERT_TRUE(result.solved());
    EXPECT_LT(distance(result.x, Vector{{1, -2}}), 1e-8);
    EXPECT_EQ(solve(nonsmooth_equation(form), Vector{{1.5, -1}}).status, Status::singular);
  }
}

}  // namespace
}  // namespace semistar::test
