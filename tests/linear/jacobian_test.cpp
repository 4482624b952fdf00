#include "market/generate.hpp"
#include "market/totals/problem.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

TEST(FiniteDifferences, ATridiagonalPatternTakesThreeEvaluations) {
  const Index n = 50;
  int calls = 0;
  const Function f = [&](const Vector& x) {
    ++calls;
    Vector value = x.array().cube() + 3 * x.array() - 1;
    value.head(n - 1) -= x.tail(n - 1);
    value.tail(n - 1) -= x.head(n - 1).cwiseAbs2();
    return value;
  };
  Matrix exact = Matrix::Zero(n, n);
  const Vector x = Random(1).vector(n, 0.1, 1);
  exact.diagonal() = 3 * x.array().square() + 3;
  exact.diagonal(1).setConstant(-1);
  exact.diagonal(-1) = -2 * x.head(n - 1);
  const Vector value = f(x);
  Context context;
  Jacobian jacobian;
  make_map(f, exact.sparseView())->jacobian(x, value, jacobian, context);
  EXPECT_EQ(calls, 1 + 3);
  EXPECT_LT((Matrix(std::get<SparseMatrix>(jacobian)) - exact).cwiseAbs().maxCoeff(), 1e-6);
  make_map(f)->jacobian(x, value, jacobian, context);
  EXPECT_LT((std::get<Matrix>(jacobian) - exact).cwiseAbs().maxCoeff(), 1e-6);
}

TEST(FiniteDifferences, StepBackwardAtTheEdgeOfTheDomain) {
  const Result result = solve(
      {make_map([](const Vector& x) -> Vector { return 0.125 - (1 - x.array()).pow(1.5); }), box(1, 0, 1)},
      Vector{{1}});
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_NEAR(result.x[0], 0.75, 1e-8);
}

TEST(CheckJacobian, NamesTheWorstEntry) {
  const Function f = [](const Vector& x) { return Vector{{x[0] * x[1], std::exp(x[0]) + 1e6 * x[1]}}; };
  const auto check_with = [&](double corner) {
    return check_jacobian(*make_map(f,
                                    [=](const Vector& x) -> Jacobian {
                                      return Matrix{{x[1], x[0] + corner}, {std::exp(x[0]), 1e6}};
                                    }),
                          Vector{{1, 2}});
  };
  EXPECT_TRUE(check_with(0).passed);
  const JacobianCheck wrong = check_with(0.01);
  EXPECT_FALSE(wrong.passed);
  EXPECT_EQ(wrong.message, "entry (0, 1) of the Jacobian is 1.01, but finite differences give 1");
}

TEST(CheckJacobian, PassesTheMarketsOwn) {
  const Market market = detail::random_market(4, 3, 1, true);
  Vector x = Random(2).vector(12, 1, 20);
  x[5] = -0.5;
  const JacobianCheck found = check_jacobian(*detail::market_map(market, false), x);
  EXPECT_TRUE(found.passed) << found.message;
  x.setConstant(0.01);  // On the paper's extension of the price.
  EXPECT_TRUE(check_jacobian(*detail::market_map(market, true), x).passed);
}

}  // namespace
}  // namespace semistar::test
