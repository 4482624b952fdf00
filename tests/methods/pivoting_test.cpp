#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

Index steps_of(const Result& result, Step step) {
  return std::count_if(result.history.begin(), result.history.end(),
                       [&](const Iteration& now) { return now.step == step; });
}

/// The largest error in 0 ∈ gradient + weight·∂|x|.
double l1_error(const Vector& x, const Vector& gradient, double weight) {
  const Vector off_zero = (gradient + weight * x.cwiseSign()).cwiseAbs();
  return (x.array() == 0).select(gradient.array().abs() - weight, off_zero).maxCoeff();
}

/// Features by samples: far more of the first, correlated, with a repeated one and an empty one.
Matrix wide_features(Random& random) {
  Matrix features = random_matrix(random, 400, 20).rowwise() + random.vector(20).transpose();
  features.row(1) = features.row(0);
  features.row(2).setZero();
  return features;
}

TEST(Pivoting, SolvesAWideLassoAndElasticNetWithoutNewton) {
  for (int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const Matrix features = wide_features(random);
    const Vector offset = -features * (random.vector(20) + features.row(0).transpose());
    const double weight = std::pow(10, random.uniform(-4, -0.5)) * offset.lpNorm<Eigen::Infinity>();
    const double ridge = seed % 2 == 0 ? 0 : 0.1 * weight;
    const TermPtr term = ridge == 0
                             ? l1(400, weight)
                             : elastic_net(Vector::Constant(400, weight), Vector::Constant(400, ridge));
    const Result result = solve({affine_map(DiagonalPlusLowRank{Vector::Zero(400), features}, offset), term},
                                Vector::Zero(400));
    ASSERT_TRUE(result.solved()) << seed << ": " << result.message;
    const Vector gradient = features * (features.transpose() * result.x) + offset + ridge * result.x;
    EXPECT_LT(l1_error(result.x, gradient, weight), 1e-9) << seed;
    EXPECT_EQ(steps_of(result, Step::pivoting), result.iterations) << seed;
    EXPECT_LE(result.iterations, 2) << seed;
  }
}

TEST(Pivoting, FollowsACurvedLossWithWeightedFactors) {
  Random random(1);
  const Matrix features = 10 * wide_features(random);
  const Vector label = random.vector(20).cwiseSign();
  const auto miss = [&](const Vector& x) -> Eigen::ArrayXd {
    return 1 / (1 + (label.array() * (features.transpose() * x).array()).exp());
  };
  const auto f = [&](const Vector& x) -> Vector { return -features * (label.array() * miss(x)).matrix(); };
  const auto jacobian = [&](const Vector& x) -> Jacobian {
    const Vector bend = miss(x) * (1 - miss(x));
    return DiagonalPlusLowRank{Vector::Zero(400), features * bend.asDiagonal(), features};
  };
  for (const double first : {0.0, 0.5}) {  // From the second start, a full step overshoots.
    const Result result = solve({make_map(f, jacobian), l1(400, 0.5)}, first * Vector::Unit(400, 5));
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_LT(l1_error(result.x, f(result.x), 0.5), 1e-9);
    EXPECT_EQ(steps_of(result, Step::pivoting), result.iterations);
  }
}

TEST(Pivoting, FollowsLossesThatFlattenOut) {
  using Array = Eigen::ArrayXd;
  struct Loss {
    const char* name;
    Array (*slope)(const Array&);
    Array (*bend)(const Array&);
  };
  const std::array losses{Loss{"Huber", [](const Array& r) -> Array { return r.min(1).max(-1); },
                               [](const Array& r) -> Array { return (r.abs() < 1).cast<double>(); }},
                          Loss{"log cosh", [](const Array& r) -> Array { return r.tanh(); },
                               [](const Array& r) -> Array { return 1 - r.tanh().square(); }}};
  for (int seed = 0; seed < 20; ++seed) {
    const Loss& loss = losses[seed % 2];
    Random random(seed);
    const Matrix features = wide_features(random);
    const Vector response = 5 * random.vector(20);
    const auto miss = [&](const Vector& x) -> Array { return features.transpose() * x - response; };
    const auto f = [&](const Vector& x) -> Vector { return features * loss.slope(miss(x)).matrix(); };
    const auto jacobian = [&](const Vector& x) -> Jacobian {
      return DiagonalPlusLowRank{Vector::Zero(400),
                                 features * loss.bend(miss(x)).sqrt().matrix().asDiagonal()};
    };
    const double weight =
        std::pow(10, random.uniform(-3, -1)) * f(Vector::Zero(400)).lpNorm<Eigen::Infinity>();
    const Result result = solve({make_map(f, jacobian), l1(400, weight)}, Vector::Zero(400));
    ASSERT_TRUE(result.solved()) << loss.name << seed << ": " << result.message;
    EXPECT_LT(l1_error(result.x, f(result.x), weight), 1e-9) << loss.name << seed;
    EXPECT_EQ(steps_of(result, Step::pivoting), result.iterations) << loss.name << seed;
    EXPECT_LE(result.iterations, 30) << loss.name << seed;
  }
}

TEST(Pivoting, MovesThousandsFromBoundToBoundInSeveralSteps) {
  constexpr Index size = 12'000;  // The dual of a support vector machine.
  Random random(2);
  const Matrix signed_points = random_matrix(random, size, 4).array() + 0.2;
  const Vector ones = Vector::Ones(size);
  const Result result =
      solve({affine_map(DiagonalPlusLowRank{0 * ones, signed_points}, -ones), box(size, 0, 1)}, -ones);
  ASSERT_TRUE(result.solved()) << result.message;
  const Vector f = signed_points * (signed_points.transpose() * result.x) - ones;
  EXPECT_LT(natural_residual(result.x, f, 0 * ones, ones), 1e-9);
  EXPECT_GT(steps_of(result, Step::pivoting), 1);
}

TEST(Pivoting, CrossesSeveralKinks) {
  PiecewiseLinear cost;
  cost.add_graph(std::array{-infinity, 0.0, 1.0, 1.0, 2.0, 2.0, 5.0});
  cost.add_graph(std::array{-infinity, 0.0, 0.0, 3.0, infinity});
  const Result result = solve(
      {affine_map(Matrix{{2, 1}, {1, 2}}, Vector{{-13, -20}}), piecewise_linear(cost)}, Vector::Zero(2));
  EXPECT_LT(distance(result.x, Vector{{2.5, 3}}), 1e-12);
  EXPECT_EQ(result.history.back().step, Step::pivoting);
}

TEST(Pivoting, LeavesToNewtonWhatIsUnsymmetricIndefiniteOrMostlyFree) {
  Random random(3);
  const Matrix left = 0.1 * random_matrix(random, 300, 2);
  const Vector ones = Vector::Ones(300);
  const std::vector<std::pair<Jacobian, Matrix>> cases{
      {DiagonalPlusLowRank{ones, left}, left * left.transpose()},
      {DiagonalPlusLowRank{ones, left, 0.1 * left.colwise().reverse()},
       0.1 * left * left.colwise().reverse().transpose()}};
  for (const auto& [jacobian, coupling] : cases) {
    const Result result = solve({affine_map(jacobian, -ones), box(300, 0, infinity)}, 0 * ones);
    EXPECT_LT(natural_residual(result.x, result.x + coupling * result.x - ones, 0 * ones, infinity * ones),
              1e-9);
    EXPECT_EQ(steps_of(result, Step::pivoting), 0);
  }
  const Result concave = solve({affine_map(Matrix{{-1}}, Vector{{-1}}), box(1, 0, 2)}, Vector::Zero(1));
  EXPECT_EQ(concave.x, Vector{{2}});
  EXPECT_EQ(steps_of(concave, Step::pivoting), 0);
}

TEST(Pivoting, TakesOverWhereNewtonStallsFromALooseStart) {
  Random random(4);
  const Matrix features = wide_features(random);
  const Vector offset = -features * random.vector(20);
  const Result result =
      solve({affine_map(DiagonalPlusLowRank{Vector::Zero(400), features}, offset), l1(400, 1e-4)},
            random.vector(400));
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(l1_error(result.x, features * (features.transpose() * result.x) + offset, 1e-4), 1e-9);
  EXPECT_EQ(result.history.back().step, Step::pivoting);
}

TEST(PiecewiseLinearGraph, MustBeConvexAndFiniteInside) {
  const std::vector<std::vector<double>> bad{{},         {1, 0},           {2, 0, 1},     {0, 1, 1, 0, 2},
                                             {infinity}, {0, infinity, 1}, {std::nan("")}};
  for (const std::vector<double>& graph : bad)
    EXPECT_THAT([&] { PiecewiseLinear().add_graph(graph); }, refuses("coordinate 0"));
}

}  // namespace
}  // namespace semistar::test
