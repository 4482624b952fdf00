#include "support/fixtures.hpp"

namespace semistar::test {

std::filesystem::path source_path(const std::string& name) {
  return std::filesystem::path(SEMISTAR_SOURCE_DIR) / name;
}

std::filesystem::path shared_data(const std::string& name) { return source_path("../shared/data") / name; }

Matrix random_matrix(Random& random, Index rows, Index columns) {
  return random.vector(rows * columns).reshaped(rows, columns);
}

double natural_residual(const Vector& x, const Vector& f, const Vector& lower, const Vector& upper) {
  return distance(x, (x - f).cwiseMax(lower).cwiseMin(upper));
}

Market market_of(const std::string& demand, const std::string& supply, const std::string& limits,
                 const std::string& plants) {
  std::map<std::string, std::string> tables{{"demand", demand}, {"supply", supply}};
  if (!limits.empty()) tables["limits"] = limits;
  if (!plants.empty()) tables["plants"] = plants;
  return MarketTables::parse(tables).market();
}

std::vector<NamedTerm> all_terms() {
  const Index n = term_size;
  Random random(7);
  PiecewiseLinear steps;
  const std::vector<PiecewiseLinear::Kink> kinks{{0.3, 0.5}, {-0.2, 0.4}, {0.3, 0.1}};
  for (Index i = 0; i < n; ++i)
    steps.add(i % 2 == 0 ? -0.6 : -infinity, i % 3 == 0 ? 0.8 : infinity, -0.4, kinks);
  const Matrix rows = random_matrix(random, 4, n);
  const Vector lower{{-infinity, -0.3, 0.1, -infinity}};
  const Vector upper{{0.2, 0.3, 0.1, 0.4}};
  const Matrix ramps{{-1, 1, 0, 0, 0, 0}, {0, -1, 1, 0, 0, 0}, {0, 0, 0, 0, -1, 1}, {0, 0, -1, 1, 0, 0}};
  const auto within = [](const Matrix& matrix, const Vector& low, const Vector& high) {
    return std::make_shared<LinearConstraints>(LinearConstraints{matrix.sparseView(), low, high});
  };
  return {
      {"zero", zero(n)},
      {"box",
       box(Vector{{-0.5, 0, -infinity, 0.2, -1, -infinity}}, Vector{{0.5, infinity, 0.1, 0.2, 0, infinity}})},
      {"l1", l1(random.vector(n, 0, 1), 0.3 * random.vector(n))},
      {"elastic_net", elastic_net(random.vector(n, 0, 1), random.vector(n, 0, 2))},
      {"piecewise_linear", piecewise_linear(steps)},
      {"piecewise_linear_on_polyhedron", piecewise_linear(steps, within(rows, lower, upper))},
      {"ramps", piecewise_linear(steps, within(ramps, Vector::Constant(4, -0.2), Vector::Constant(4, 0.2)))},
      {"polyhedron", polyhedron(rows, lower, upper)},
      {"simplex", simplex(n, 1.5)},
      {"euclidean_norm", euclidean_norm(n, 1.2)},
      {"group_norm", group_norm({2, 1, 3}, Vector{{0.6, 0.3, 0.9}})},
      {"ball", ball(0.2 * random.vector(n), 0.9)},
      {"second_order_cone", second_order_cone(n)},
      {"narrow_cone", second_order_cone(n, 0.2)},
      {"wide_cone", second_order_cone(n, 3)},
      {"ray", second_order_cone(n, 0)},
      {"blocks",
       block_sum({second_order_cone(2),
                  block_sum({simplex(2), polyhedron(Matrix{{1, 2}}, Vector{{0}}, Vector{{0.5}})})})},
  };
}

std::vector<NamedJacobian> all_structures(Random& random) {
  const Index n = term_size;
  const DiagonalPlusTotals totals{random.vector(n, 1, 2), random.vector(n, 0.1, 0.6),
                                  Eigen::VectorXi{{0, 1, 0, 1, 1, 0}}, 2};
  Matrix right = Matrix::Zero(n, 2);
  for (Index i = 0; i < n; ++i) right(i, totals.group[i]) = 1;
  const Matrix left = totals.weight.asDiagonal() * right;
  const Matrix dense = Matrix(totals.diagonal.asDiagonal()) + left * right.transpose();
  const MatrixFree products{[=](const Vector& v) -> Vector { return dense * v; },
                            [=](const Vector& v) -> Vector { return dense.transpose() * v; }};
  MatrixFree preconditioned = products;
  preconditioned.apply_preconditioner = [=](const Vector& v) -> Vector {
    return v.cwiseQuotient(dense.diagonal());
  };
  return {{"dense", dense},
          {"sparse", SparseMatrix(dense.sparseView())},
          {"low_rank", DiagonalPlusLowRank{totals.diagonal, left, right}},
          {"totals", totals},
          {"matrix_free", products},
          {"preconditioned", preconditioned}};
}

}  // namespace semistar::test
