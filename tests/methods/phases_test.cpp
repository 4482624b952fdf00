#include "support/fixtures.hpp"

// For each phase of `auto`, a problem on which those before it give up. Pivoting has its own tests.
namespace semistar::test {
namespace {

/// The latest phase other than the Newton steps that finish most of them.
Step decisive_step(const Result& result) {
  return std::find_if(result.history.rbegin(), result.history.rend(),
                      [](const Iteration& now) { return now.step != Step::newton; })
      ->step;
}

TEST(Phases, ALinearProgramGoesStraightToTheInteriorPath) {
  // Maximise 3a + 2b with a + b ≤ 4 and a + 3b ≥ 6.
  const Matrix matrix{{0, 0, 1, -1}, {0, 0, 1, -3}, {-1, -1, 0, 0}, {1, 3, 0, 0}};
  const Result result =
      solve({affine_map(matrix, Vector{{-3, -2, 4, -6}}), box(4, 0, infinity)}, Vector::Zero(4));
  EXPECT_LT(distance(result.x, Vector{{3, 1, 3.5, 0.5}}), 1e-12);
  EXPECT_EQ(result.history.at(1).step, Step::interior);
}

TEST(Phases, ProximalStepsCrossALevelStretch) {
  const MapPtr map = make_map([](const Vector& x) -> Vector { return (x.array() - 50).max(0) - 1; });
  const Result result = solve({map, ball(Vector::Zero(2), 100)}, Vector::Zero(2));
  EXPECT_LT(distance(result.x, Vector{{51, 51}}), 1e-8);
  EXPECT_EQ(decisive_step(result), Step::proximal);
}

TEST(Phases, TheFlowComesBackFromATailThatFades) {
  const MapPtr map = make_map([](const Vector& x) -> Vector { return (x.array() - 1) * (-x.array()).exp(); });
  const Result result = solve({map, zero(1)}, Vector{{10}});
  EXPECT_NEAR(result.x[0], 1, 1e-8);
  EXPECT_EQ(decisive_step(result), Step::proximal);
  EXPECT_TRUE(std::none_of(result.history.begin(), result.history.end(),
                           [](const Iteration& now) { return now.step == Step::interior; }));
}

TEST(Phases, SmoothingSolvesAnIndefiniteProblem) {
  const Matrix matrix{{-3, -1, -3}, {-4, -3, 0}, {-4, 3, 1}};
  const Vector offset{{10, 6, -8}};
  const Result result = solve({affine_map(matrix, offset), box(3, 0, infinity)}, Vector::Zero(3));
  EXPECT_LT(distance(result.x.cwiseMin(matrix * result.x + offset), Vector::Zero(3)), 1e-9);
  EXPECT_EQ(decisive_step(result), Step::smoothing);
}

TEST(Phases, TheHybridMethodSolvesConesInUnitsFarApart) {
  const Vector planted{{5, 3, 4, 5, 3, 4}};
  const Vector unit{{1, 1, 1, 1e-5, 1e-5, 1e-5}};
  const Vector force{{1, 1, 1, 1e6, 1e6, 1e6}};
  Random random(1);
  int needed = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const Matrix factor = random_matrix(random, 6, 6);
    const Matrix matrix = factor * factor.transpose() + Matrix::Identity(6, 6);
    const Result result =
        solve({affine_map(Matrix(force.asDiagonal() * matrix * unit.cwiseInverse().asDiagonal()),
                          force.cwiseProduct(Vector{{5, -3, -4, 0, 0, 0}} - matrix * planted)),
               block_sum({second_order_cone(3), second_order_cone(3)})},
              Vector::Zero(6));
    ASSERT_TRUE(result.solved()) << trial << ": " << result.message;
    EXPECT_LT(distance(result.x.cwiseQuotient(unit), planted), 1e-8) << trial;
    needed += decisive_step(result) == Step::splitting ? 1 : 0;
  }
  EXPECT_GT(needed, 0);
}

}  // namespace
}  // namespace semistar::test
