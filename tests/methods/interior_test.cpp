#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

Options by_interior() { return {.method = Method::interior}; }

SparseMatrix few_entries(Random& random, Index rows, Index columns) {
  std::vector<Eigen::Triplet<double>> entries;
  for (Index i = 0; i < 4 * rows; ++i) {
    const Index column = (i / 4 * columns / rows + random.integer(0, 12)) % columns;
    entries.emplace_back(i / 4, column, random.uniform(0.3, 1) * (random.uniform(0, 1) < 0.5 ? 1 : -1));
  }
  SparseMatrix matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// A monotone affine problem on a large polyhedron within [0, 1]ⁿ, built around its one solution. The rows
/// are equations, inequalities of either side that bind or not, a repeated row, and one with a single entry.
struct Planted {
  static constexpr Index size = 600;
  static constexpr Index count = 202;

  explicit Planted(int seed, double skew = 0) : x(size), multipliers(count) {
    Random random(seed);
    const SparseMatrix coupling = few_entries(random, size, size);
    matrix = SparseMatrix(coupling.transpose() * coupling) +
             skew * (coupling - SparseMatrix(coupling.transpose())) +
             SparseMatrix(Vector::Constant(size, 0.01).asDiagonal());
    Matrix dense = few_entries(random, count, size);
    dense.row(count - 2) = 2 * dense.row(0);
    dense.row(count - 1) = -3 * Vector::Unit(size, 1);
    Vector force(size);
    for (Index i = 0; i < size; ++i) {
      x[i] = i % 10 == 0 ? 0 : i % 10 == 5 ? 1 : random.uniform(0.2, 0.8);
      force[i] = (x[i] == 0 ? -1 : x[i] == 1 ? 1 : 0) * random.uniform(0.5, 1);
    }
    const Vector sums = dense * x;
    constraints = {dense.sparseView(), sums, sums};
    for (Index r = 0; r < count; ++r) {
      multipliers[r] = std::array{1, 1, -1, 0}.at(r % 4) * random.uniform(0.5, 1);
      if (r % 4 == 1 || r % 4 == 3) constraints.lower[r] = r % 8 == 1 ? -infinity : sums[r] - 1;
      if (r % 4 >= 2) constraints.upper[r] += 1;
    }
    offset = -(matrix * x + dense.transpose() * multipliers + force);
  }

  [[nodiscard]] TermPtr term(double unit = 1) const {
    PiecewiseLinear cost;
    for (Index i = 0; i < size; ++i) cost.add(0, unit);
    return piecewise_linear(cost, std::make_shared<LinearConstraints>(LinearConstraints{
                                      constraints.rows, unit * constraints.lower, unit * constraints.upper}));
  }
  [[nodiscard]] Problem problem() const { return {affine_map(matrix, offset), term()}; }

  SparseMatrix matrix;
  Vector offset;
  LinearConstraints constraints;
  Vector x;
  Vector multipliers;
};

TEST(Interior, FindsThePlantedPointOfALargePolyhedronWithItsMultipliers) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    const Planted planted(seed, seed % 2);
    const Result result =
        solve(planted.problem(), Vector::Zero(Planted::size), seed < 4 ? by_interior() : Options{});
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_LE(result.iterations, 30);
    EXPECT_LT(distance(result.x, planted.x), 1e-9);
    for (Index i = 0; i < Planted::size; i += 5) EXPECT_EQ(result.x[i], planted.x[i]);
    const auto& [rows, lower, upper] = planted.constraints;
    const Vector force = planted.matrix * result.x + planted.offset + rows.transpose() * result.multipliers;
    EXPECT_LT(natural_residual(result.x, force, Vector::Zero(force.size()), Vector::Ones(force.size())),
              1e-9);
    EXPECT_LT(natural_residual(rows * result.x, -result.multipliers, lower, upper), 1e-9);
  }
}

TEST(Interior, NeedsNoUnits) {
  const Planted planted(1);
  for (const auto& [unit, money] : {std::pair{1e6, 1e-5}, {1e-7, 1e4}, {1e5, 1e5}}) {
    const Result result = solve(
        {affine_map(SparseMatrix(money / unit * planted.matrix), money * planted.offset), planted.term(unit)},
        Vector::Zero(Planted::size));
    ASSERT_TRUE(result.solved()) << unit << ": " << result.message;
    EXPECT_LE(result.iterations, 30) << unit;
    EXPECT_LT(distance(result.x / unit, planted.x), 1e-8) << unit;
  }
}

TEST(Interior, FollowsACurvedMapThatIsNoGradient) {
  const Planted planted(2, 1);
  const auto bend = [&](const Vector& x) -> Vector { return (3 * (x - planted.x)).array().exp(); };
  const MapPtr map = make_map(
      [&](const Vector& x) -> Vector {
        return planted.matrix * x + planted.offset + (bend(x).array() - 1).matrix();
      },
      [&](const Vector& x) -> Jacobian {
        return SparseMatrix(planted.matrix + SparseMatrix((3 * bend(x)).asDiagonal()));
      });
  const Result result = solve({map, planted.term()}, Vector::Zero(Planted::size), by_interior());
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, planted.x), 1e-9);
}

TEST(Interior, EndsExactlyOnKinks) {
  PiecewiseLinear cost;
  for (int i = 0; i < 5; ++i) cost.add_graph(std::array{-infinity, 0.0, 1.0, 1.0, 3.0, 2.0, 7.0});
  const Result result =
      solve({affine_map(Matrix::Identity(5, 5), -Vector{{0.5, 1.5, 3, 6, 10}}), piecewise_linear(cost)},
            Vector::Zero(5), by_interior());
  EXPECT_EQ(result.x({0, 2, 3}), (Vector{{0, 1, 2}}));
  EXPECT_LT(distance(result.x, Vector{{0, 0.5, 1, 2, 3}}), 1e-12);
}

TEST(Interior, TellsATinyBoundFromNoise) {
  // Plants at the costs 0, 0 and 50 meet a demand of a million, which sets the price.
  const Matrix balance{{0, 0, 0, -1}, {0, 0, 0, -1}, {0, 0, 0, -1}, {1, 1, 1, 0}};
  const Result result = solve({affine_map(balance, Vector{{0, 0, 50, -1e6}}),
                               box(Vector{{0, 0, 0, -infinity}}, Vector{{1e-10, 5e5, 2e6, infinity}})},
                              Vector::Zero(4), by_interior());
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_EQ(result.x[0], 1e-10);
  EXPECT_NEAR(result.x[3], 50, 1e-12);
}

TEST(Interior, RefusesACurvedTerm) {
  EXPECT_THAT(
      [] {
        solve({affine_map(Matrix::Ones(2, 2), Vector::Ones(2)), euclidean_norm(2, 1)}, Vector::Zero(2),
              by_interior());
      },
      refuses("the method interior needs a term of bounds, kinks and linear constraints"));
}

TEST(Interior, NamesTheRowsThatConflictAmongMany) {
  Planted planted(3);
  LinearConstraints& constraints = planted.constraints;
  Matrix dense = constraints.rows;
  dense.row(103) = dense.row(40) - 2 * dense.row(160);  // Of two equations.
  constraints.rows = dense.sparseView();
  constraints.lower[103] = constraints.lower[40] - 2 * constraints.lower[160] + 1e-3;
  constraints.upper[103] = infinity;
  const Result result = solve(planted.problem(), Vector::Zero(Planted::size));
  EXPECT_EQ(result.status, Status::infeasible) << result.message;
  EXPECT_THAT(result.conflict, testing::ElementsAre(40, 103, 160));
}

TEST(Interior, AKeptSolverNeedsOnlyNewtonStepsFromANearbySolution) {
  Planted planted(4);
  Solver solver;
  const Vector before = solver.solve(planted.problem(), Vector::Zero(Planted::size)).x;
  planted.offset += 1e-2 * Random(1).vector(Planted::size);
  const Vector expected = solve(planted.problem(), Vector::Zero(Planted::size), by_interior()).x;
  for (const Result& result : {solver.solve(planted.problem(), before), solve(planted.problem(), before)}) {
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_LE(result.iterations, 4);
    EXPECT_EQ(result.history.back().step, Step::newton);
    EXPECT_LT(distance(result.x, expected), 1e-9);
  }
}

TEST(Interior, ALargePolyhedronHasDerivatives) {
  const Planted planted(5, 1);
  Random random(1);
  const Vector change = random.vector(Planted::size);
  const auto solution = [&](double step) {
    return solve({affine_map(planted.matrix, planted.offset + step * change), planted.term()}, planted.x).x;
  };
  const Vector expected = (solution(1e-5) - solution(-1e-5)) / 2e-5;
  Sensitivity sensitivity(planted.problem(), solution(0));
  EXPECT_EQ(sensitivity.regularity(), Regularity::regular);
  EXPECT_LT(distance(sensitivity.forward(change), expected), 1e-5);
  const Vector weight = random.vector(Planted::size);
  EXPECT_NEAR(sensitivity.reverse(weight).dot(change), weight.dot(expected), 1e-4);
}

}  // namespace
}  // namespace semistar::test
