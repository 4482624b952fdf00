#include <fstream>

#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

Result solve_nonnegative(const Function& f, const Vector& start) {
  return solve({make_map(f), box(start.size(), 0, infinity)}, start);
}

Vector kojima(const Vector& x, bool josephy) {
  const double a = x[0];
  const double b = x[1];
  return Vector{{3 * a * a + 2 * a * b + 2 * b * b + x[2] + 3 * x[3] - 6,
                 2 * a * a + a + b * b + (josephy ? 3 : 10) * x[2] + 2 * x[3] - 2,
                 3 * a * a + a * b + 2 * b * b + 2 * x[2] + (josephy ? 3 * x[3] - 1 : 9 * x[3] - 9),
                 a * a + 3 * b * b + 2 * x[2] + 3 * x[3] - 3}};
}

TEST(Complementarity, KojimaShindoAndJosephyFromAllEightStarts) {
  const Matrix starts{{0, 0, 0, 0}, {1, 1, 1, 1}, {100, 100, 100, 100}, {1, 0, 1, 0},
                      {1, 0, 0, 0}, {0, 1, 1, 0}, {0, 1, 0, 1},         {1.25, 0, 0, 0.5}};
  for (const bool josephy : {false, true}) {
    for (const auto start : starts.rowwise()) {
      const Result result = solve_nonnegative([=](const Vector& x) { return kojima(x, josephy); }, start);
      ASSERT_TRUE(result.solved()) << start << ": " << result.message;
      const double to_second = josephy ? infinity : distance(result.x, Vector{{1, 0, 3, 0}});
      EXPECT_LT(std::min(distance(result.x, Vector{{std::sqrt(6.0) / 2, 0, 0, 0.5}}), to_second), 1e-7)
          << start;
    }
  }
}

TEST(Complementarity, BillupsLeavesTheLocalMinimumOfTheResidual) {
  const Result result = solve_nonnegative(
      [](const Vector& x) -> Vector { return (x.array() - 1).square() - 1.01; }, Vector{{0}});
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_NEAR(result.x[0], 1 + std::sqrt(1.01), 1e-8);
}

TEST(Complementarity, AutoLeavesACycleOfFullStepsAtOnce) {
  const Matrix matrix{{1, 4, 4}, {-4, 1, -1}, {-4, 1, 1}};
  const Result result = solve({affine_map(matrix, Vector{{-3, 7, -5}}), l1(3, 9)}, Vector{{8, 2, -4}});
  EXPECT_EQ(result.x, Vector::Zero(3));  // No entry of f(0) exceeds the weight.
  EXPECT_LE(result.iterations, 8);       // Going round until the line search objects takes 12.
}

TEST(Complementarity, AutoEvaluatesOnlyWithinTheBounds) {
  double least = 0;
  const Function f = [&](const Vector& x) {
    least = std::min(least, x.minCoeff());
    return kojima(x, true);
  };
  EXPECT_TRUE(solve_nonnegative(f, Vector{{100, -5, 100, 100}}).solved());
  EXPECT_EQ(least, 0);
}

TEST(Complementarity, AnInfiniteSlopeOnTheBoundIsNoObstacle) {
  const MapPtr map = make_map(
      [](const Vector& x) -> Vector {
        return x.array().sqrt() + Vector{{-2, 1}}.array();
      },
      [](const Vector& x) -> Jacobian { return Matrix((0.5 / x.array().sqrt()).matrix().asDiagonal()); });
  const Result result = solve({map, box(2, 0, infinity)}, Vector::Zero(2));
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, Vector{{4, 0}}), 1e-8);
}

TEST(Complementarity, LinearProgramsInAnyUnits) {
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Index n = 12;
    const Matrix a = random_matrix(random, n, n);
    Matrix skew = Matrix::Zero(2 * n, 2 * n);
    skew << Matrix::Zero(n, n), -a.transpose(), a, Matrix::Zero(n, n);
    const Vector signs = random.vector(2 * n);
    const Vector offset = (-signs).cwiseMax(0) - skew * signs.cwiseMax(0);
    const Vector rows = (6 * random.vector(2 * n)).array().exp();
    const Vector columns = (6 * random.vector(2 * n)).array().exp();
    const Matrix scaled = rows.asDiagonal() * skew * columns.asDiagonal();
    const Result result =
        solve({affine_map(scaled, rows.cwiseProduct(offset)), box(2 * n, 0, infinity)}, Vector::Zero(2 * n));
    ASSERT_TRUE(result.solved()) << "seed " << seed << ": " << result.message;
    const Vector x = columns.cwiseProduct(result.x);
    EXPECT_LT(distance(x.cwiseMin(skew * x + offset), Vector::Zero(2 * n)), 1e-6) << "seed " << seed;
  }
}

TEST(Complementarity, ProblemsWithoutASolutionAreNeverSolved) {
  EXPECT_FALSE(
      solve_nonnegative([](const Vector& x) -> Vector { return -1 - x.array(); }, Vector{{1}}).solved());
  EXPECT_FALSE(solve_nonnegative([](const Vector& /*x*/) { return Vector{{-1e-3}}; }, Vector{{1}}).solved());
  EXPECT_FALSE(solve({make_map([](const Vector& x) -> Vector { return x.array().square() + 1; }), zero(1)},
                     Vector{{3}})
                   .solved());
  EXPECT_FALSE(solve({affine_map(Matrix::Zero(2, 2), Vector{{2, 0}}), euclidean_norm(2, 1)}, Vector::Zero(2))
                   .solved());
}

TEST(Complementarity, FiniteDifferencesDoNotHideAContradictionFarOut) {
  const MapPtr map = make_map([](const Vector& x) {
    return Vector{{0.3 * (x[0] - x[1]) + 1, 0.3 * (x[1] - x[0]) + 1}};
  });
  for (const double far : {1e17, 3.3e17, 7.7e18})
    EXPECT_FALSE(solve({map, zero(2)}, Vector::Constant(2, far)).solved()) << far;
}

TEST(Complementarity, TheSiconosCollection) {
  SKIP_WITHOUT(shared_data("lcp"));
  int solved = 0;
  for (const auto& entry : std::filesystem::directory_iterator(shared_data("lcp"))) {
    if (entry.path().extension() != ".dat") continue;
    std::ifstream file(entry.path());
    Index n = 0;
    std::string skipped;
    file >> n >> skipped >> skipped >> skipped >> skipped >> skipped;
    Matrix matrix(n, n);
    Vector offset(n);
    for (double& value : matrix.reshaped()) file >> value;
    for (double& value : offset) file >> value;
    const Result result = solve({affine_map(matrix, offset), box(n, 0, infinity)}, Vector::Zero(n));
    EXPECT_EQ(result.solved(), entry.path().stem() != "lcp_Pang_isolated_sol_perturbed")
        << entry.path() << ": " << result.message;
    if (!result.solved()) continue;
    EXPECT_LT(distance(result.x.cwiseMin(matrix * result.x + offset), Vector::Zero(n)), 1e-8) << entry.path();
    ++solved;
  }
  EXPECT_EQ(solved, 16);
}

}  // namespace
}  // namespace semistar::test
