#include <Eigen/Dense>

#include "linear/newton_system.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

using detail::Side;

Matrix scattered(Random& random, Index rows, Index columns, double for_each_row) {
  Matrix matrix = Matrix::Zero(rows, columns);
  for (double& entry : matrix.reshaped())
    entry = random.uniform(0, static_cast<double>(columns)) < for_each_row ? random.uniform(-1, 1) : 0;
  return matrix;
}

Matrix saddle(const Matrix& curvature, const Matrix& rows, double sign) {
  Matrix matrix = Matrix::Zero(rows.cols() + rows.rows(), rows.cols() + rows.rows());
  matrix << curvature, rows.transpose(), sign * rows, Matrix::Zero(rows.rows(), rows.rows());
  return matrix;
}

/// Regular matrices that take each way of factoring: symmetric, symmetric but for signs, a good diagonal,
/// none.
std::vector<std::pair<std::string, Matrix>> regular_matrices(Random& random) {
  constexpr Index n = 150;
  const Matrix identity = Matrix::Identity(n, n);
  const Matrix thin = scattered(random, n, n, 3);
  const Matrix thick = scattered(random, n, n, 25);
  const Matrix rows = scattered(random, 60, n, 3) + 3 * identity.topRows(60);
  Matrix arrow = 4 * identity + thin;
  arrow.row(7) += random.vector(n).transpose();
  arrow.col(90) += random.vector(n);
  const Matrix cycle = (4 * identity + thin).colwise().reverse();
  const Vector units = (12 * random.vector(n)).array().exp();
  return {{"definite", identity + thin * thin.transpose()},
          {"definite with wide supernodes", identity + thick * thick.transpose()},
          {"indefinite", (thin + thin.transpose() + 6 * Matrix(random.vector(n).cwiseSign().asDiagonal()))},
          {"saddle", saddle(identity, rows, 1)},
          {"saddle with full rows", saddle(identity, random_matrix(random, 40, n), -1)},
          {"skew saddle", saddle(identity, rows, -1)},
          {"saddle with little curvature",
           saddle(Vector::LinSpaced(n, -0.4, 1).cwiseMax(0).asDiagonal(), rows, -1)},
          {"unsymmetric", 8 * identity + thick},
          {"with a dense row and column", arrow},
          {"without a diagonal", cycle},
          {"without a diagonal, rows in mixed units", units.asDiagonal() * cycle}};
}

void expect_solves(detail::NewtonSystem& system, const Matrix& matrix, const std::vector<Index>& free,
                   Random& random) {
  detail::Subspace subspace;
  Context context;
  subspace.reset(matrix.rows(), context);
  std::fill(subspace.fixed.begin(), subspace.fixed.end(), 1);
  for (const Index i : free) subspace.fixed[i] = 0;
  ASSERT_TRUE(system.factor({}, subspace));
  for (const Side side : {Side::plain, Side::transposed}) {
    Vector expected = Vector::Zero(matrix.rows());
    expected(free) = random.vector(std::ssize(free));
    if (side == Side::transposed) expected.array() /= matrix.rowwise().norm().array();
    Vector w = side == Side::plain ? Vector(matrix * expected) : Vector(matrix.transpose() * expected);
    ASSERT_TRUE(system.solve(w, side, {}));
    EXPECT_LT(distance(w, expected), 1e-8 * expected.lpNorm<Eigen::Infinity>());
  }
}

std::vector<Index> every(Index step, Index size) {
  std::vector<Index> indices;
  for (Index i = 0; i < size; i += step) indices.push_back(i);
  return indices;
}

TEST(SparseSystem, FindsAPlantedSolutionOnBothSides) {
  // One system takes them all, so what it keeps of one matrix must not spoil the next.
  const detail::NewtonSystemPtr system = detail::make_sparse_system(Context());
  for (int seed = 0; seed < 4; ++seed) {
    Random random(seed);
    for (const auto& [name, matrix] : regular_matrices(random)) {
      SCOPED_TRACE(testing::Message() << name << ", seed " << seed);
      const Jacobian jacobian = SparseMatrix(matrix.sparseView(0, 0));
      ASSERT_TRUE(system->load(jacobian, matrix.rows()));
      expect_solves(*system, matrix, every(1, matrix.rows()), random);
      if (name.starts_with("definite") || name == "unsymmetric")
        expect_solves(*system, matrix, every(2, matrix.rows()), random);
    }
  }
}

/// A mesh with a leaf on each node, and a dense row. Its factor has thin columns and supernodes, both in the
/// parts and in their top. The diagonal dominates.
SparseMatrix leafy_mesh(Random& random, bool is_symmetric) {
  constexpr int side = 95;
  constexpr int nodes = side * side;
  std::vector<Eigen::Triplet<double>> entries;
  const auto link = [&](int i, int j, double size) {
    const double entry = random.uniform(-size, size);
    entries.insert(entries.end(),
                   {{i, j, entry}, {j, i, is_symmetric ? entry : random.uniform(-size, size)}});
  };
  for (int i = 0; i < nodes; ++i) {
    if (i % side > 0) link(i, i - 1, 1);
    if (i >= side) link(i, i - side, 1);
    link(i, nodes + i, 1);
    link(nodes + i, 2 * nodes, 1e-4);
  }
  for (int i = 0; i <= 2 * nodes; ++i) entries.emplace_back(i, i, i % 3 == 0 ? -6 : 6);
  SparseMatrix matrix(2 * nodes + 1, 2 * nodes + 1);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// On faces that keep, widen and drop the pattern. The factors are trusted, so nothing can mend their faults.
std::vector<Vector> solutions_on_faces(const SparseMatrix& matrix, int threads) {
  Random random(3);
  Context context(threads);
  const detail::NewtonSystemPtr system = detail::make_sparse_system(context);
  const Jacobian jacobian = matrix;
  system->load(jacobian, matrix.rows());
  std::vector<Vector> solutions;
  for (const double share_fixed : {0.1, 0.3, 0.0, 0.2, 0.9}) {
    detail::Subspace face;
    face.reset(matrix.rows(), context);
    Vector expected = random.vector(matrix.rows());
    for (Index i = 0; i < matrix.rows(); ++i) {
      face.fixed[i] = static_cast<std::uint8_t>(random.uniform(0, 1) < share_fixed);
      if (face.fixed[i] != 0) expected[i] = 0;
    }
    const Vector shift = random.vector(matrix.rows());
    EXPECT_TRUE(system->factor({0.5, &shift}, face));
    for (const Side side : {Side::plain, Side::transposed}) {
      Vector w = side == Side::plain ? Vector(matrix * expected) : Vector(matrix.transpose() * expected);
      w += 0.5 * shift.cwiseProduct(expected);
      EXPECT_TRUE(system->solve(w, side, {infinity, true}));
      EXPECT_LT(distance(w, expected), 1e-12) << share_fixed;
      solutions.push_back(w);
    }
  }
  return solutions;
}

TEST(SparseSystem, FactorsALargeMatrixInPartsWithTheSameBitsOnAnyThreads) {
  Random random(4);
  for (const bool is_symmetric : {true, false}) {
    const SparseMatrix matrix = leafy_mesh(random, is_symmetric);
    EXPECT_TRUE(solutions_on_faces(matrix, 1) == solutions_on_faces(matrix, 3));
  }
}

TEST(SparseSystem, RepeatedProductsStayThoseOfTheMatrix) {
  Random random(5);
  const detail::NewtonSystemPtr system = detail::make_sparse_system(Context(2));
  for (const SparseMatrix& matrix :
       {leafy_mesh(random, false), SparseMatrix(scattered(random, 7, 7, 1).sparseView()),
        SparseMatrix(random_matrix(random, 70, 70).sparseView())}) {
    const Jacobian jacobian = matrix;
    system->load(jacobian, matrix.rows());
    for (int repeat = 0; repeat < 8; ++repeat) {
      const Vector v = random.vector(matrix.rows());
      Vector product;
      system->multiply(v, product, Side::plain);
      EXPECT_LT(distance(product, matrix * v), 1e-13);
    }
  }
}

TEST(SparseSystem, SeesWhichChangeOfSignsMakesASymmetricMatrix) {
  Random random(1);
  const detail::NewtonSystemPtr system = detail::make_sparse_system(Context());
  for (const auto& [name, matrix] : regular_matrices(random)) {
    const Jacobian jacobian = SparseMatrix(matrix.sparseView(0, 0));
    system->load(jacobian, matrix.rows());
    const detail::Scaling scaling = system->scaling();
    const Matrix scaled = scaling.row.asDiagonal() * matrix * scaling.column.asDiagonal();
    EXPECT_EQ(scaling.is_symmetric, name.find("definite") < name.size() || name.find("saddle") < name.size())
        << name;
    EXPECT_EQ(scaling.is_symmetric, scaled.isApprox(scaled.transpose())) << name;
  }
}

TEST(SparseSystem, RefusesARightHandSideOutsideTheRange) {
  Random random(2);
  Matrix matrix = 4 * Matrix::Identity(100, 100) + scattered(random, 100, 100, 4);
  matrix.row(50) = matrix.row(3) + matrix.row(70);
  const Result result = solve({affine_map(SparseMatrix(matrix.sparseView()), Vector::Ones(100)), zero(100)},
                              Vector::Zero(100), {.method = Method::newton});
  EXPECT_EQ(result.status, Status::singular);
}

TEST(SparseSystem, DenseRowsAndColumnsLeaveTheFactorsSparse) {
  constexpr int n = 200'000;  // With the first two unknowns eliminated first, the factors would take 320 GB.
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, i < 2 ? n : 3);
    if (i >= 2) entries.insert(entries.end(), {{0, i, 0.5}, {i, 1, 1}, {i, i - 1, -1}});
  }
  SparseMatrix matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Vector expected = Vector::LinSpaced(n, 1, 2);
  const Result result = solve({affine_map(matrix, -(matrix * expected)), zero(n)}, Vector::Zero(n));
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, expected), 1e-9);
}

}  // namespace
}  // namespace semistar::test
