#include <fstream>
#include <sstream>

#include "problems/problems.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

Result solve_from_zero(const Problem& problem, double tolerance = 1e-12) {
  Result result = solve(problem, Vector::Zero(problem.term->size()), {.tolerance = tolerance});
  EXPECT_TRUE(result.solved()) << result.message;
  return result;
}

TEST(Examples, TheObstacleProblemMatchesProjectedRelaxation) {
  const examples::Obstacle membrane = examples::obstacle(50);
  Vector v = membrane.lower;
  for (int sweep = 0; sweep < 500; ++sweep) {
    for (Index k = 0; k < v.size(); ++k) {
      v[k] = std::clamp(v[k] - 1.7 * (membrane.laplacian.col(k).dot(v) - membrane.load[k]) / 4,
                        membrane.lower[k], membrane.upper[k]);
    }
  }
  EXPECT_LT(distance(solve_from_zero(membrane.problem()).x, v), 1e-10);
}

TEST(Examples, TheBlockObeysTrescasLawAndSticksSlipsAndLifts) {
  const examples::ElasticBlock block = examples::elastic_block(5);
  const Vector u = solve_from_zero(block.problem(), 1e-14).x;
  const Vector reaction = block.stiffness * u - block.load;
  EXPECT_LT(reaction.tail(u.size() - 3 * block.floor_nodes).lpNorm<Eigen::Infinity>(), 1e-13);
  Index sticking = 0;
  Index touching = 0;
  for (Index node = 0; node < block.floor_nodes; ++node) {
    const Vector slip = u.segment(3 * node, 2);
    const Vector friction = reaction.segment(3 * node, 2);
    EXPECT_LE(friction.norm(), block.slip_bound + 1e-13);
    EXPECT_TRUE(slip.isZero(0) || distance(friction, -block.slip_bound * slip.normalized()) < 1e-13);
    EXPECT_NEAR(std::min(u[3 * node + 2] + block.gap, reaction[3 * node + 2]), 0, 1e-13);
    sticking += slip.isZero(0) ? 1 : 0;
    touching += u[3 * node + 2] == -block.gap ? 1 : 0;
  }
  for (const Index count : {sticking, touching})
    EXPECT_TRUE(count > 0 && count < block.floor_nodes) << sticking << " " << touching;
}

TEST(Examples, TheBlocksStiffnessGivesTheEnergyOfAUniformStretch) {
  const examples::ElasticBlock block = examples::elastic_block(2);
  Vector stretch = Vector::Zero(block.load.size());
  for (Index node = 0; 3 * node < stretch.size(); ++node) stretch[3 * node] = node % 2 == 0 ? 0.5 : 1;
  EXPECT_NEAR(stretch.dot(block.stiffness * stretch), 0.7 / (1.3 * 0.4),
              1e-12);  // E(1 − ν)/((1 + ν)(1 − 2ν))
}

TEST(Examples, TheRiverBasinGame) {
  const Result result = solve_from_zero(examples::river_basin());
  EXPECT_LT(distance(result.x, Vector{{21.14479602, 16.02785345, 2.72596270}}), 1e-8);
  EXPECT_LT(distance(result.multipliers.head(2), Vector{{0.57436, 0}}), 1e-5);
}

/// The largest norm and the sum of the norms of consecutive groups.
std::pair<double, double> group_norms(const Vector& v, Index size) {
  const Vector norms = v.reshaped(size, v.size() / size).colwise().norm();
  return {norms.maxCoeff(), norms.sum()};
}

/// The duality gap of ‖Xw − y‖²/2n + weight·Σ‖group‖, relative to the value at 0.
double lasso_gap(const examples::Data& data, const Vector& w, double weight, Index group) {
  const auto n = static_cast<double>(data.response.size());
  const Vector residual = data.response - data.features * w;
  const Vector dual =
      residual * std::min(1.0, n * weight / group_norms(data.features.transpose() * residual, group).first);
  const double gap = residual.squaredNorm() / 2 + n * weight * group_norms(w, group).second -
                     dual.dot(data.response) + dual.squaredNorm() / 2;
  return gap / (data.response.squaredNorm() / 2);
}

TEST(Examples, LassoClosesTheDualityGap) {
  SKIP_WITHOUT(shared_data("regression"));
  for (const char* name : {"diabetes.csv", "housing_scale", "leukemia.csv", "bardet.csv"}) {
    const examples::Data data = examples::read_data(shared_data("regression") / name);
    for (const double share : {0.1, 0.01}) {
      const double weight = share * data.critical_weight();
      const Vector w =
          solve_from_zero({examples::least_squares(data), l1(data.features.cols(), weight)}, 1e-11 * weight)
              .x;
      EXPECT_LT(lasso_gap(data, w, weight, 1), 1e-10) << name << " " << share;
    }
  }
}

TEST(Examples, GroupLassoClosesTheDualityGap) {
  SKIP_WITHOUT(shared_data("regression"));
  const examples::Data data = examples::read_data(shared_data("regression/bardet.csv"));
  const double weight = 0.02 * data.critical_weight();
  const Vector w = solve_from_zero({examples::least_squares(data),
                                    group_norm(std::vector<Index>(20, 5), Vector::Constant(20, weight))})
                       .x;
  EXPECT_LT(lasso_gap(data, w, weight, 5), 1e-10);
  EXPECT_GT((w.array() == 0).count(), 0);
}

TEST(Examples, LogisticRegressionClosesTheDualityGap) {
  SKIP_WITHOUT(shared_data("regression"));
  for (const char* name : {"heart_scale", "leukemia.csv"}) {
    examples::Data data = examples::read_data(shared_data("regression") / name);
    data.response = (data.response.array() > 0).cast<double>() * 2 - 1;
    const double weight = 0.02 * data.critical_weight();
    const Vector w =
        solve_from_zero({examples::logistic_loss(data), l1(data.features.cols(), weight)}, 1e-11 * weight).x;
    const Eigen::ArrayXd margin = data.response.cwiseProduct(data.features * w);
    Eigen::ArrayXd dual = 1 / (1 + margin.exp());
    const Vector correlation = data.features.transpose() * (dual * data.response.array()).matrix() /
                               static_cast<double>(dual.size());
    dual *= std::min(1.0, weight / correlation.lpNorm<Eigen::Infinity>());
    const double gap = ((-margin).exp().log1p() + dual * dual.log() + (1 - dual) * (-dual).log1p()).mean() +
                       weight * w.lpNorm<1>();
    EXPECT_LT(gap, 1e-10) << name;
  }
}

}  // namespace
}  // namespace semistar::test
