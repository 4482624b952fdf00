#include "linear/factors/dense_factor.hpp"
#include "linear/factors/product.hpp"
#include "platform/kernels.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

TEST(Kernels, EachInstructionSetAgreesWithTheStandardLibrary) {
  Random random(3);
  detail::for_each_instruction_set([&] {
    const detail::Kernels kernels = detail::choose_kernels();
    Vector extreme{{1e300, 1e-300, infinity, 5e-324, 0, 1e200, 2, 1e-200, 1e-310}};
    const Vector powers{{1.02, 1.05, 0.5, 0.5, 2, 2, 1023, 2, 0.5}};
    const Vector expected = extreme.binaryExpr(powers, [](double a, double b) { return std::pow(a, b); });
    kernels.power(extreme.data(), powers.data(), extreme.size());
    for (Index i = 0; i < extreme.size(); ++i)
      EXPECT_TRUE(extreme[i] == expected[i] || std::abs(extreme[i] / expected[i] - 1) < 1e-12) << i;

    const Matrix left = random_matrix(random, detail::tile_height, 9);
    const Matrix right = random_matrix(random, detail::tile_width, 9);
    Matrix tile(detail::tile_height, detail::tile_width);
    kernels.multiply_tile(left.data(), right.data(), 9, tile.data());
    kernels.add_tile_product(left.data(), right.data(), 9, tile.data(), detail::tile_height);
    EXPECT_LT((tile - 2 * left * right.transpose()).norm(), 1e-13);

    for (const Index size : {1, 4, 7, 33, 51, 131}) {
      Vector a = random.vector(size, 0, 50);
      a[0] = 0;
      const Vector b = random.vector(size, 0.2, 3);
      Vector result = a;
      kernels.power(result.data(), b.data(), size);
      for (Index i = 0; i < size; ++i) EXPECT_NEAR(result[i], std::pow(a[i], b[i]), 1e-14 * result[i]);
      EXPECT_NEAR(kernels.dot(a.data(), b.data(), size), a.dot(b), 1e-11);
      result = a;
      kernels.add_scaled(2, b.data(), result.data(), size);
      EXPECT_EQ(result, a + 2 * b);
      const Matrix columns = random_matrix(random, size + 1, 3);
      const Vector factors = random.vector(3);
      result = a;
      kernels.add_combination(factors.data(), 3, columns.data(), size + 1, result.data(), size);
      EXPECT_LT(distance(result, a + columns.topRows(size) * factors), 1e-13);
      Vector other = b;
      result = a;
      kernels.rotate(0.6, 0.8, result.data(), other.data(), size);
      EXPECT_LT(std::max(distance(result, 0.6 * a + 0.8 * b), distance(other, 0.6 * b - 0.8 * a)), 1e-13);
    }
  });
}

TEST(Kernels, ThoseOnSeveralVectorsAgreeWithEigen) {
  Random random(6);
  detail::for_each_instruction_set([&] {
    const detail::Kernels kernels = detail::choose_kernels();
    for (const Index size : {1, 4, 7, 33}) {
      Matrix vectors = random_matrix(random, size, 7);
      const Vector x = random.vector(size, 1, 2);
      Vector sums = Vector::Ones(7);
      kernels.add_dots(vectors.data(), 7, x.data(), size, sums.data());
      kernels.add_weighted_squares(vectors.data(), 7, x.data(), size, sums.data());
      EXPECT_LT(distance(sums, Vector::Ones(7) + (vectors + vectors.cwiseAbs2()).transpose() * x), 1e-13);

      const Vector weighted = x.cwiseProduct(vectors.col(0));
      const double weight = 1 / weighted.dot(vectors.col(0));
      Matrix expected = vectors;
      expected.rightCols(6) -= weight * vectors.col(0) * (weighted.transpose() * vectors.rightCols(6));
      EXPECT_NEAR(kernels.orthogonalize(vectors.data(), weighted.data(), 6, size), weight, 1e-14 * weight);
      EXPECT_LT((vectors - expected).norm(), 1e-13);
    }
  });
}

TEST(DenseAlgebra, ProductsOfAllShapesAgreeWithEigens) {
  Random random(4);
  for (const auto& [rows, depth, columns] :
       {std::tuple{5, 3, 7}, {70, 65, 70}, {205, 270, 205}, {31, 25, 1030}, {1030, 24, 1030}}) {
    const Matrix left = random_matrix(random, rows, depth);
    const Matrix right = random_matrix(random, depth, columns);
    const Matrix expected = 1 - 2 * (left * right).array();
    Matrix sum = Matrix::Ones(rows, columns);
    detail::add_product(-2, left, right, sum);
    EXPECT_LT((sum - expected).cwiseAbs().maxCoeff(), 1e-11) << rows;
    sum.setOnes();
    detail::add_product(-2, left, right, sum, detail::Entries::lower);
    EXPECT_LT(Matrix((sum - expected).triangularView<Eigen::Lower>()).cwiseAbs().maxCoeff(), 1e-11) << rows;
  }
}

TEST(DenseAlgebra, FactorsSolveFullAndBandedSystemsThatNeedPivoting) {
  Random random(5);
  for (const auto& [size, band] : {std::pair{13, 13}, {65, 65}, {131, 2}, {131, 30}, {450, 70}, {450, 450}}) {
    Matrix matrix = random_matrix(random, size, size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) matrix(i, j) *= i == j || std::abs(i - j) > band ? 0 : 1;
    }
    detail::DenseFactor factor;
    factor.start(size) = matrix;
    ASSERT_TRUE(factor.factor()) << size;
    const Vector rhs = random.vector(size);
    Vector plain = rhs;
    Vector transposed = rhs;
    factor.solve(plain, detail::Side::plain);
    factor.solve(transposed, detail::Side::transposed);
    EXPECT_LT((matrix * plain - rhs).norm(), 1e-12 * plain.norm()) << size;
    EXPECT_LT((matrix.transpose() * transposed - rhs).norm(), 1e-12 * transposed.norm()) << size;
  }
}

}  // namespace
}  // namespace semistar::test
