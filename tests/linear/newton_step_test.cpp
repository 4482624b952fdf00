#include <Eigen/Dense>

#include "core/kernels.hpp"
#include "linear/dense_factor.hpp"
#include "market/generate.hpp"
#include "market/model.hpp"
#include "methods/engine.hpp"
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
  engine.x = x;
  engine.forcing = 1e-13;
  ASSERT_TRUE(engine.try_point_afresh());
  const Index n = x.size();
  Matrix jacobian = damping * engine.metric.asDiagonal();
  Vector column;
  for (Index j = 0; j < n; ++j) {
    engine.linear->multiply(Vector::Unit(n, j), column, detail::Side::plain);
    jacobian.col(j) += column;
  }
  const Matrix y = paper_matrix(engine.prox.subspace);
  const Matrix rest = Matrix::Identity(n, n) - y;
  const Vector u = engine.d() - x;
  const Vector expected =
      (y * jacobian + rest).partialPivLu().solve((y * engine.metric.asDiagonal() + rest) * u);
  ASSERT_TRUE(engine.newton_direction({damping, &engine.metric}));
  EXPECT_LT(distance(u + engine.offset, expected), 1e-9 * (1 + expected.norm()));

  Vector reverse = x;
  ASSERT_TRUE(engine.linear->solve(reverse, detail::Side::transposed, 1e-13));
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

TEST(NewtonStep, ALargeDenseMatrixIsFactoredInPanels) {
  Random random(1);
  const Matrix matrix = random_matrix(random, 450, 450);
  const Vector expected = random.vector(450);
  detail::DenseFactor factor;
  factor.start(450) = matrix;
  ASSERT_TRUE(factor.factor());
  Vector plain = matrix * expected;
  Vector transposed = matrix.transpose() * expected;
  factor.solve(plain, detail::Side::plain);
  factor.solve(transposed, detail::Side::transposed);
  EXPECT_LT(std::max(distance(plain, expected), distance(transposed, expected)), 1e-9);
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

TEST(Kernels, ThePortableAndTheFastestAgreeWithTheStandardLibrary) {
  Random random(3);
  for (const detail::Kernels* kernels : {&detail::portable_kernels(), &detail::fastest_kernels()}) {
    for (const Index size : {1, 4, 7, 33, 51}) {
      Vector a = random.vector(size, 0, 50);
      a[0] = 0;
      const Vector b = random.vector(size, 0.2, 3);
      Vector result = a;
      kernels->power(result.data(), b.data(), size);
      for (Index i = 0; i < size; ++i) EXPECT_NEAR(result[i], std::pow(a[i], b[i]), 1e-14 * result[i]);
      EXPECT_NEAR(kernels->dot(a.data(), b.data(), size), a.dot(b), 1e-11);
      result = a;
      kernels->add_scaled(2, b.data(), result.data(), size);
      EXPECT_EQ(result, a + 2 * b);
      const Matrix columns = random_matrix(random, size + 1, 3);
      const Vector factors = random.vector(3);
      result = a;
      kernels->add_combination(factors.data(), 3, columns.data(), size + 1, result.data(), size);
      EXPECT_LT(distance(result, a + columns.topRows(size) * factors), 1e-13);
      Vector other = b;
      result = a;
      kernels->rotate(0.6, 0.8, result.data(), other.data(), size);
      EXPECT_LT(std::max(distance(result, 0.6 * a + 0.8 * b), distance(other, 0.6 * b - 0.8 * a)), 1e-13);
    }
  }
}

}  // namespace
}  // namespace semistar::test
