#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

TEST(Sensitivity, MatchesFiniteDifferencesForEveryTermAndStructure) {
  Random random(4);
  const std::vector<NamedJacobian> structures = all_structures(random);
  for (const auto& [term_name, term] : all_terms()) {
    for (const auto& [structure, jacobian] : structures) {
      SCOPED_TRACE(testing::Message() << term_name << ", " << structure);
      const Vector offset = random.vector(term_size, -2, 2);
      const Vector change = random.vector(term_size);
      const auto solution = [&, &term = term, &jacobian = jacobian](double step) {
        return solve({affine_map(jacobian, offset + step * change), term}, Vector::Zero(term_size),
                     {.tolerance = 1e-13})
            .x;
      };
      Sensitivity sensitivity({affine_map(jacobian, offset), term}, solution(0));
      EXPECT_EQ(sensitivity.regularity(), Regularity::regular);
      const Vector expected = (solution(1e-5) - solution(-1e-5)) / 2e-5;
      EXPECT_LT(distance(sensitivity.forward(change), expected), 1e-6);
      const Vector weight = random.vector(term_size);
      EXPECT_NEAR(sensitivity.reverse(weight).dot(change), weight.dot(expected), 1e-6);
    }
  }
}

TEST(Sensitivity, SaysWhenTheDerivativeIsOneSided) {
  const Matrix identity = Matrix::Identity(2, 2);
  const auto regularity = [&](const Vector& offset, const TermPtr& term) {
    const Problem problem{affine_map(identity, offset), term};
    return Sensitivity(problem, solve(problem, Vector::Ones(2)).x).regularity();
  };
  EXPECT_EQ(regularity(Vector{{-1, 0}}, box(2, 0, infinity)), Regularity::degenerate);
  EXPECT_EQ(regularity(Vector{{-1, 1e-3}}, box(2, 0, infinity)), Regularity::regular);
  EXPECT_EQ(regularity(Vector{{-3, 1}}, l1(2, 1)), Regularity::degenerate);
  EXPECT_EQ(regularity(Vector{{3, 4}}, euclidean_norm(2, 5)), Regularity::degenerate);
  EXPECT_EQ(regularity(Vector{{3, 4}}, ball(Vector::Zero(2), 5)), Regularity::degenerate);
  // Rows that repeat leave the multipliers open, but not the solution.
  EXPECT_EQ(regularity(Vector{{-3, -3}}, polyhedron(Matrix{{1, 1}, {2, 2}}, Vector::Zero(2), Vector{{1, 2}})),
            Regularity::regular);
}

TEST(Sensitivity, SaysWhenTheSolutionIsNotUnique) {
  const Matrix ones = Matrix::Ones(2, 2);
  for (const Jacobian& jacobian :
       {Jacobian(ones), Jacobian(SparseMatrix(ones.sparseView())),
        Jacobian(DiagonalPlusTotals{Vector::Zero(2), Vector::Ones(2), Eigen::VectorXi::Zero(2), 1})}) {
    Sensitivity sensitivity({affine_map(jacobian, Vector{{-2, -2}}), zero(2)}, Vector{{1, 1}});
    EXPECT_EQ(sensitivity.regularity(), Regularity::singular);
    EXPECT_NEAR(sensitivity.forward(Vector{{1, 1}}).sum(), -1, 1e-8);
    EXPECT_THROW(sensitivity.forward(Vector{{1, 0}}), std::domain_error);
  }
  EXPECT_THAT(
      [&] {
        Sensitivity({affine_map(ones, Vector{{-2, -2}}), zero(2)}, Vector{{5, 5}});
      },
      refuses("does not solve the problem"));
}

}  // namespace
}  // namespace semistar::test
