#include "methods/engine/newton_step.hpp"

#include <Eigen/Dense>

#include "market/generate.hpp"
#include "market/totals/problem.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

/// B = Z(I + ZᵀHZ)⁻¹Zᵀ for an orthonormal basis Z of W, so that the subspace is rge(B, I − B).
Matrix paper_matrix(const detail::Subspace& subspace) {
  const Index n = std::ssize(subspace.fixed);
  Matrix curvature = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) curvature(i, i) = subspace.curvature_at(i);
  Matrix normals = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) normals(i, i) = subspace.fixed[i];
  subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double compliance) {
    Vector row = Vector::Zero(n);
    for (std::size_t e = 0; e < index.size(); ++e) row[index[e]] = value[e];
    (compliance == 0 ? normals : curvature) +=
        row * row.transpose() / (compliance == 0 ? row.squaredNorm() : compliance);
  });
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(normals);
  const Matrix basis = eigen.eigenvectors().leftCols((eigen.eigenvalues().array() < 1e-12).count());
  if (basis.cols() == 0) return Matrix::Zero(n, n);
  return basis *
         (Matrix::Identity(basis.cols(), basis.cols()) + basis.transpose() * curvature * basis).inverse() *
         basis.transpose();
}

/// The engine's step against (YJ + X)Δx = (YΓ + X)u, which is (5.21), solved densely.
void expect_step_of_the_paper(const Problem& problem, const Vector& x, double damping) {
  detail::Engine engine(1);
  engine.start(problem, {});
  engine.set_forcing(1e-13);
  ASSERT_TRUE(engine.restart_at(x));
  const Index n = x.size();
  Matrix jacobian = damping * engine.metric().asDiagonal();
  Vector column;
  for (Index j = 0; j < n; ++j) {
    engine.jacobian().multiply(Vector::Unit(n, j), column, detail::Side::plain);
    jacobian.col(j) += column;
  }
  const Matrix y = paper_matrix(engine.prox().subspace);
  const Matrix rest = Matrix::Identity(n, n) - y;
  const Vector u = engine.d() - x;
  const Vector expected =
      (y * jacobian + rest).partialPivLu().solve((y * engine.metric().asDiagonal() + rest) * u);
  const detail::NewtonStep step = detail::newton_step(engine, {damping, &engine.metric()});
  ASSERT_TRUE(step);
  EXPECT_LT(distance(*step.end - x, expected), 1e-9 * (1 + expected.norm()));

  Vector reverse = x;
  ASSERT_TRUE(engine.jacobian().solve(reverse, detail::Side::transposed, {1e-13}));
  EXPECT_LT(distance(reverse, (y * jacobian.transpose() + rest).partialPivLu().solve(y * x)),
            1e-9 * (1 + reverse.norm()));
}

TEST(NewtonStep, EveryTermWithEveryStructureMatchesADenseSolve) {
  for (const auto& [term_name, term] : all_terms()) {
    for (int seed = 0; seed < 12; ++seed) {
      Random random(seed);
      for (const auto& [structure, jacobian] : all_structures(random)) {
        SCOPED_TRACE(testing::Message() << term_name << ", " << structure << ", seed " << seed);
        expect_step_of_the_paper({affine_map(jacobian, random.vector(term_size, -2, 2)), term},
                                 random.vector(term_size), seed % 2 * 0.3);
      }
    }
  }
}

TEST(NewtonStep, TheSchurComplementOfRandomMarketsMatchesADenseSolve) {
  for (int seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Market market =
        detail::random_market(random.integer(1, 5), random.integer(1, 16), seed, seed % 2 == 0);
    expect_step_of_the_paper(detail::market_problem(market, false),
                             random.vector(std::ssize(market.supply), 1, 20), 0);
  }
}

TEST(NewtonStep, TheSchurComplementOfChainedRampsMatchesADenseSolve) {
  std::string demand = "commodity,intercept,slope";
  std::string header = "firm,limit,min,max";
  std::string ramps;
  constexpr int hours = 40;
  Random random(1);
  for (int hour = 0; hour < hours; ++hour) {
    const std::string name = std::to_string(hour);
    demand += "\n" + name + "," + std::to_string(random.integer(50, 150)) + ",1";
    header += "," + name;
    if (hour == 0) continue;
    for (const char* firm : {"\nA,", "\nB,"})
      ramps += firm + name + ",-1,1" + std::string(hour, ',') + "-1,1";
  }
  const Market market = market_of(demand, "firm,unit_cost\nA,10\nB,30", header + ramps);
  for (int trial = 0; trial < 5; ++trial)
    expect_step_of_the_paper(detail::market_problem(market, false), random.vector(2 * Index{hours}, 0, 40),
                             0);
}

TEST(NewtonStep, RowsThatLeaveLittleFreedomMatchADenseSolve) {
  for (int seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Index n = random.integer(8, 80);
    Matrix rows = random_matrix(random, n - random.integer(1, n / 2), n);
    for (Index r = 0; r < rows.rows() && seed % 2 == 0; ++r) {  // A band.
      rows(r, r) += 3;
      rows.row(r).head(std::max<Index>(0, r - 2)).setZero();
      rows.row(r).tail(std::max<Index>(0, n - r - n / 4)).setZero();
    }
    const Vector sums = random.vector(rows.rows());
    const TermPtr term = polyhedron(rows, sums, sums);
    const Vector diagonal = random.vector(n, 0.1, 3);
    const Eigen::VectorXi group = random.vector(n, 0, 6).cast<int>();
    for (const Jacobian& jacobian :
         std::array<Jacobian, 2>{DiagonalPlusTotals{diagonal, random.vector(n, 0.5, 1), group, 6},
                                 DiagonalPlusLowRank{diagonal, random_matrix(random, n, 2)}})
      expect_step_of_the_paper({affine_map(jacobian, random.vector(n)), term}, random.vector(n), 0);
  }
}

TEST(NewtonStep, ASingularSystemSaysWhy) {
  const auto message = [](const Jacobian& jacobian) {
    const Result result = solve({affine_map(jacobian, Vector{{1.0, 2.0}}), zero(2)}, Vector::Zero(2),
                                {.method = Method::newton});
    EXPECT_EQ(result.status, Status::singular);
    return result.message;
  };
  EXPECT_THAT(message(Matrix{{1.0, 1.0}, {0.0, 0.0}}), testing::HasSubstr("rows or columns is zero"));
  EXPECT_THAT(message(Matrix{{1.0, 1.0}, {1.0, 1.0}}), testing::HasSubstr("a pivot is zero"));
  EXPECT_THAT(message(MatrixFree{[](const Vector& v) { return Vector::Constant(2, v.sum()).eval(); }}),
              testing::HasSubstr("GMRES"));
}

TEST(NewtonStep, ASparseProblemWithADenseRowStaysSparse) {
  const Index n = 200'000;  // Its dense matrix would take 320 GB.
  SparseMatrix identity(n, n);
  identity.setIdentity();
  const Vector target = Vector::LinSpaced(n, 1, 2);
  const Result result = solve({affine_map(identity, -target), simplex(n, target.sum() - 0.5 * n)},
                              Vector::Zero(n), {.method = Method::newton});
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, target.array() - 0.5), 1e-9);
}

}  // namespace
}  // namespace semistar::test
