#include "core/subspace.hpp"
#include "platform/kernels.hpp"
#include "support/fixtures.hpp"
#include "terms/polyhedral/chain.hpp"

namespace semistar::test {
namespace {

/// Σ weight·|z − center| on lower ≤ z ≤ upper and row_lower ≤ rows·z ≤ row_upper.
struct Case {
  Vector weight, center, lower, upper;
  Matrix rows;
  Vector row_lower, row_upper;

  [[nodiscard]] TermPtr term() const {
    PiecewiseLinear cost;
    for (Index j = 0; j < weight.size(); ++j) {
      cost.add(lower[j], upper[j], -weight[j], std::array{PiecewiseLinear::Kink{center[j], 2 * weight[j]}});
    }
    return piecewise_linear(cost, std::make_shared<LinearConstraints>(
                                      LinearConstraints{rows.sparseView(), row_lower, row_upper}));
  }

  /// The largest violation of the prox's optimality conditions, each relative to its terms.
  [[nodiscard]] double error(const ProxInput& input, const detail::ProxPoint& at) const {
    const Vector& z = at.point;
    const Vector needed =
        input.metric.cwiseProduct(input.x - z) - input.gradient - rows.transpose() * at.multipliers;
    const Vector size = (input.metric.cwiseProduct(input.x.cwiseAbs() + z.cwiseAbs()) +
                         input.gradient.cwiseAbs() + rows.cwiseAbs().transpose() * at.multipliers.cwiseAbs())
                            .array() +
                        1;
    double worst = 0;
    for (Index j = 0; j < z.size(); ++j) {
      if (!(z[j] >= lower[j] && z[j] <= upper[j])) return infinity;
      const double least = z[j] == lower[j] ? -infinity : z[j] > center[j] ? weight[j] : -weight[j];
      const double most = z[j] == upper[j] ? infinity : z[j] < center[j] ? -weight[j] : weight[j];
      worst = std::max({worst, (least - needed[j]) / size[j], (needed[j] - most) / size[j]});
    }
    const Vector values = rows * z;
    for (Index r = 0; r < values.size(); ++r) {
      const double low = at.multipliers[r] > 0 ? row_upper[r] : row_lower[r];
      const double high = at.multipliers[r] < 0 ? row_lower[r] : row_upper[r];
      worst = std::max(worst, std::max(low - values[r], values[r] - high) /
                                  (1 + rows.row(r).cwiseAbs().dot(z.cwiseAbs())));
    }
    return worst;
  }
};

/// Small whole numbers make rows repeat and depend on each other, and many pass through one vertex.
Case degenerate_case(Random& random, Index most_columns, double density) {
  const Index n = random.integer(1, most_columns);
  const Index p = random.integer(1, 2 * n + 2);
  const auto whole = [&](Index count, double reach) {
    return Vector(random.vector(count, -reach, reach).array().round());
  };
  const Vector inside = 0.1 * whole(n, 20);
  Case c{whole(n, 2).cwiseAbs(),
         inside + whole(n, 1),
         inside - whole(n, 1.2).cwiseAbs(),
         inside + 3 * whole(n, 1.2).cwiseAbs(),
         Matrix(p, n),
         Vector(p),
         Vector(p)};
  for (Index j = 0; j < n; ++j) {
    if (random.integer(0, 2) == 0) c.lower[j] = -infinity;
    if (random.integer(0, 1) == 0) c.upper[j] = infinity;
  }
  for (Index r = 0; r < p; ++r) {
    c.rows.row(r) = (random.vector(n, 0, 1).array() < density).select(whole(n, 3), 0.0);
    if (r > 1 && random.integer(0, 3) == 0)
      c.rows.row(r) =
          0.3 * c.rows.row(r - 1) + static_cast<double>(random.integer(-1, 1)) * c.rows.row(r - 2);
    const double value = c.rows.row(r).dot(inside);
    const Index kind = random.integer(0, 7);
    c.row_lower[r] = kind < 2 ? value : kind < 4 ? value - 1 : -infinity;
    c.row_upper[r] = kind % 2 == 0 ? value : kind < 7 ? value + 2 : infinity;
  }
  return c;
}

/// Tight limits on first differences, so that long chains bind; some on second differences and on sums.
Case ramp_case(Random& random) {
  const Index n = random.integer(20, 150);
  const double ramp = 0.1 * static_cast<double>(random.integer(1, 10));
  const Index p = n - 1 + random.integer(0, n / 4);
  Case c{random.vector(n, 0, 2).array().round(),
         random.vector(n, -2, 2).array().round(),
         Vector::Constant(n, -2),
         Vector::Constant(n, 3),
         Matrix::Zero(p, n),
         Vector::Constant(p, -ramp),
         Vector::Constant(p, ramp)};
  for (Index r = 0; r < p; ++r) {
    const Index first = r < n - 1 ? r : random.integer(0, n - 3);
    if (r < n - 1) {
      c.rows.row(r).segment(first, 2) << -1, 1;
    } else if (r % 3 == 0) {
      c.rows.row(r).segment(first, random.integer(1, n - first)).setOnes();
    } else {
      c.rows.row(r).segment(first, 3) << 1, -2, 1;
    }
  }
  return c;
}

/// First differences alone, in round numbers and with either sign. Some are one-sided, and some come twice.
Case chain_case(Random& random) {
  const Index n = random.integer(30, 200);
  Case c{random.vector(n, 0, 2).array().round(),
         random.vector(n, -2, 2).array().round(),
         Vector::Constant(n, -2),
         Vector::Constant(n, 3),
         Matrix::Zero(n + 5, n),
         Vector::Zero(n + 5),
         Vector::Zero(n + 5)};
  for (Index r = 0; r < c.rows.rows(); ++r) {
    const double factor = std::array{1.0, -1.0, 4.0}.at(random.integer(0, 2));
    c.rows.row(r).segment(r < n - 1 ? r : random.integer(0, n - 2), 2) << -factor, factor;
    c.row_lower[r] =
        random.integer(0, 20) == 0 ? -infinity : -0.125 * static_cast<double>(random.integer(0, 2));
    c.row_upper[r] =
        random.integer(0, 20) == 0 ? infinity : 0.125 * static_cast<double>(random.integer(0, 2));
  }
  return c;
}

template <class MakeCase>
void expect_optimal_proxes(int cases, const MakeCase& make_case, double spread) {
  for (int seed = 0; seed < cases; ++seed) {
    Random random(seed);
    const Case c = make_case(random);
    const TermPtr term = c.term();
    Context context;  // Kept, so that all calls but the first are warm.
    detail::ProxPoint at;
    for (int call = 0; call < 5; ++call) {
      const Index n = term->size();
      const Vector x = call == 3 ? at.point : random.vector(n, -5, 5);
      const Vector gradient = call == 3 ? Vector::Zero(n) : random.vector(n, -5, 5);
      const Vector metric = (std::log(spread) / 2 * random.vector(n)).array().exp();
      ASSERT_NO_THROW(at.compute(*term, {x, gradient, metric}, context))
          << "seed " << seed << ", call " << call;
      ASSERT_LT(c.error({x, gradient, metric}, at), 1e-10) << "seed " << seed << ", call " << call;
    }
  }
}

void expect_optimal_proxes(int cases, Index most_columns, double density, double spread) {
  expect_optimal_proxes(
      cases, [=](Random& random) { return degenerate_case(random, most_columns, density); }, spread);
}

TEST(PolyhedralProx, MeetsItsOptimalityConditionsAtDegenerateVertices) {
  expect_optimal_proxes(3000, 6, 1, 10);
}
TEST(PolyhedralProx, MeetsThemWithSparseRows) { expect_optimal_proxes(1000, 20, 0.15, 10); }
TEST(PolyhedralProx, MeetsThemOnLongChainsOfRamps) { expect_optimal_proxes(60, ramp_case, 100); }
TEST(PolyhedralProx, MeetsThemOnLargerBlocks) { expect_optimal_proxes(150, 40, 1, 100); }
TEST(PolyhedralProx, MeetsThemOnLargerBlocksInAnUnevenMetric) { expect_optimal_proxes(60, 40, 1, 1e8); }
TEST(PolyhedralProx, MeetsThemInAnUnevenMetric) { expect_optimal_proxes(2000, 8, 0.8, 1e8); }

/// Runs of small dense blocks, as of firms with budgets. Some are degenerate.
Case many_blocks_case(Random& random) {
  std::vector<Case> blocks;
  Index n = 0;
  Index p = 0;
  while (n < 150) {
    Case& block = blocks.emplace_back(degenerate_case(random, 6, 1));
    if (random.integer(0, 3) > 0) {
      block.rows = random_matrix(random, block.rows.rows(), block.rows.cols());
      const Vector inside = block.rows * block.center.cwiseMax(block.lower).cwiseMin(block.upper);
      block.row_lower = inside - random.vector(inside.size(), 0, 3);
      block.row_upper = inside + random.vector(inside.size(), 0, 1);
    }
    const Index count = random.integer(1, 6);
    n += count * block.rows.cols();
    p += count * block.rows.rows();
    blocks.insert(blocks.end(), count - 1, Case(block));
  }
  Case all{Vector(n), Vector(n), Vector(n), Vector(n), Matrix::Zero(p, n), Vector(p), Vector(p)};
  for (const Case& block : blocks) {
    n -= block.rows.cols();
    p -= block.rows.rows();
    for (const auto part : {&Case::weight, &Case::center, &Case::lower, &Case::upper})
      (all.*part).segment(n, block.rows.cols()) = block.*part;
    for (const auto part : {&Case::row_lower, &Case::row_upper})
      (all.*part).segment(p, block.rows.rows()) = block.*part;
    all.rows.block(p, n, block.rows.rows(), block.rows.cols()) = block.rows;
  }
  return all;
}

// One context serves all cases, so each begins with the working sets of another problem.
TEST(PolyhedralProx, MeetsThemAsTheStepsShrinkAndWorkingSetsStay) {
  Random random(1);
  Context context;
  for (int trial = 0; trial < 20; ++trial) {
    const Case c = many_blocks_case(random);
    const TermPtr term = c.term();
    const Index n = term->size();
    const Vector x = random.vector(n, -3, 3);
    const Vector metric = (4 * random.vector(n)).array().exp();
    Vector gradient = random.vector(n, -5, 5);
    for (const double step : {0.0, 1.0, 0.1, 1e-3, 1e-9, 0.0}) {
      gradient += step * random.vector(n);
      detail::ProxPoint at;
      at.compute(*term, {x, gradient, metric}, context);
      ASSERT_LT(c.error({x, gradient, metric}, at), 1e-11) << "trial " << trial << ", step " << step;
      ASSERT_LT(distance(at.subgradient, metric.cwiseProduct(x - at.point) - gradient), 1e-9);
    }
  }
}

TEST(PolyhedralProx, MeetsThemOnChainsOfDifferencesAlone) {
  expect_optimal_proxes(100, chain_case, 10);
  expect_optimal_proxes(30, chain_case, 1e8);
}

TEST(PolyhedralProx, MeetsThemInEachInstructionSet) {
  detail::for_each_instruction_set([] {
    expect_optimal_proxes(300, 9, 0.8, 10);
    expect_optimal_proxes(20, 40, 1, 100);
    expect_optimal_proxes(10, ramp_case, 100);
  });
}

// Pivots would mend a wrong guess, so no other test would notice one.
TEST(PolyhedralProx, TheGuessOnAChainIsTheOptimalWorkingSet) {
  for (int seed = 0; seed < 50; ++seed) {
    Random random(seed);
    const Index n = random.integer(2, 80);
    Case c{random.vector(n, 0.1, 2),       random.vector(n),       random.vector(n, -2, -1.5),
           random.vector(n, 1.5, 2),       Matrix::Zero(n - 1, n), random.vector(n - 1, -0.3, -0.01),
           random.vector(n - 1, 0.01, 0.3)};
    const std::array difference{-1.0, 1.0};
    std::vector<detail::RowSegment> rows;
    std::vector<std::array<double, 7>> numbers(n);
    std::vector<detail::Graph> graphs;
    for (int j = 0; j < n; ++j) {
      numbers[j] = {-infinity, c.lower[j], -c.weight[j], c.center[j], c.weight[j], c.upper[j], infinity};
      graphs.emplace_back(numbers[j]);
      if (j + 1 == n) break;
      c.rows.row(j).segment(j, 2) << -1, 1;
      rows.push_back({difference.data(), j, j + 2});
    }
    const Vector x = random.vector(n, -5, 5);
    const Vector gradient = random.vector(n, -5, 5);
    const Vector metric = random.vector(n, 0.5, 2);
    Context context;
    detail::ProxPoint at;
    at.compute(*c.term(), {x, gradient, metric}, context);
    ASSERT_LT(c.error({x, gradient, metric}, at), 1e-12);

    std::vector<int> pieces(n);
    std::vector<std::int8_t> sides(n - 1);
    detail::Chain().guess({.size = n,
                           .row_count = n - 1,
                           .graphs = graphs.data(),
                           .rows = rows.data(),
                           .lower = c.row_lower.data(),
                           .upper = c.row_upper.data(),
                           .x = x.data(),
                           .gradient = gradient.data(),
                           .metric = metric.data(),
                           .pieces = pieces.data(),
                           .sides = sides.data()});
    for (Index j = 0; j < n; ++j)
      ASSERT_EQ(pieces[j], detail::nearest_point(graphs[j], at.point[j]).piece) << seed;
    for (Index r = 0; r + 1 < n; ++r) ASSERT_EQ(sides[r], at.multipliers.cwiseSign()[r]) << seed;
  }
}

Result project(const TermPtr& term) {
  return solve({affine_map(Matrix::Identity(term->size(), term->size()), Vector::Ones(term->size())), term},
               Vector::Zero(term->size()));
}

TEST(PolyhedralProx, AnEmptyPolyhedronNamesTheRowsInConflict) {
  const Matrix rows{{1, 0, 0}, {0, 0, 1}, {0, 1, 0}, {1, 1, 0}};
  const Result result =
      project(polyhedron(rows, Vector{{1, 0, 1, -infinity}}, Vector{{infinity, 1, infinity, 1.999}}));
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.conflict, testing::ElementsAre(0, 2, 3));
  EXPECT_EQ(project(polyhedron(Matrix::Zero(1, 2), Vector{{1}}, Vector{{2}})).status, Status::infeasible);
}

TEST(PolyhedralProx, ARowAgainstASumOfOthersIsAlwaysDetected) {
  for (int seed = 0; seed < 500; ++seed) {
    Random random(seed);
    Case c = degenerate_case(random, 8, 0.7);
    const Index p = c.rows.rows();
    const Vector mix = c.row_upper.array().isFinite().select(random.vector(p, 0.1, 1), 0.0);
    const Vector sum = c.rows.transpose() * mix;
    const double most = mix.dot(c.row_upper.cwiseMin(1e6));
    c.rows.conservativeResize(p + 1, Eigen::NoChange);
    c.rows.row(p) = sum;
    c.row_lower.conservativeResizeLike(Vector::Constant(p + 1, most + 1e-3));
    c.row_upper.conservativeResizeLike(Vector::Constant(p + 1, infinity));
    ASSERT_EQ(project(c.term()).status, Status::infeasible) << "seed " << seed;
  }
}

TEST(PolyhedralProx, RoundingInTheDataIsNoConflict) {
  const Result result =
      project(polyhedron(Matrix{{1, 0}, {0, 1}, {1, 1}}, Vector{{0.1, 0.2, -infinity}}, Vector{{1, 1, 0.3}}));
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, Vector{{0.1, 0.2}}), 1e-15);
}

}  // namespace
}  // namespace semistar::test
