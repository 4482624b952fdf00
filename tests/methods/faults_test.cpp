#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

Problem logarithm() {
  return {make_map([](const Vector& x) -> Vector { return x.array().log(); },
                   [](const Vector& x) -> Jacobian { return Matrix{{1 / x[0]}}; }),
          zero(1)};
}

TEST(Faults, BadOptionsAreRefusedWithTheFieldAndTheRule) {
  const auto with = [](const Options& options) { return [=] { solve(logarithm(), Vector{{2}}, options); }; };
  EXPECT_THAT(with({.tolerance = 0}), refuses("tolerance is 0, but must be finite and above 0"));
  EXPECT_THAT(with({.max_iterations = -1}), refuses("max_iterations is -1, but must be at least 0"));
  EXPECT_THAT(with({.time_limit = std::nan("")}), refuses("time_limit is nan"));
  EXPECT_THAT(with({.threads = -2}), refuses("threads is -2"));
  EXPECT_THAT(with({.fallback = Method::newton}), refuses("fallback is newton, but must be fb, dr or pm"));
  EXPECT_THAT([] { method_from_string("path"); }, refuses("must be one of auto, newton"));
}

TEST(Faults, WrongSizesAreRefused) {
  const Function identity = [](const Vector& x) { return x; };
  const auto with = [&](const Jacobian& jacobian) {
    return [=] {
      solve({make_map(identity, [=](const Vector&) { return jacobian; }), zero(2)}, Vector::Ones(2));
    };
  };
  EXPECT_THAT([] { solve(logarithm(), Vector::Ones(2)); },
              refuses("start has size 2, but must have the term's size 1"));
  EXPECT_THAT([] { solve(logarithm(), Vector{{infinity}}); }, refuses("start[0] is inf"));
  EXPECT_THAT([] { solve({nullptr, zero(1)}, Vector::Ones(1)); }, refuses("problem.map is null"));
  EXPECT_THAT(
      [] {
        solve({make_map([](const Vector&) { return Vector(Vector::Ones(3)); }), zero(2)}, Vector::Ones(2));
      },
      refuses("f(x) has size 3"));
  EXPECT_THAT(with(Matrix::Ones(2, 3)), refuses("the Jacobian is 2×3, but must be 2×2"));
  EXPECT_THAT(with(SparseMatrix(3, 3)), refuses("the Jacobian is 3×3"));
  EXPECT_THAT(with(DiagonalPlusLowRank{Vector::Ones(2), Matrix::Ones(2, 1), Matrix::Ones(2, 2)}),
              refuses("factors are 2×1 and 2×2"));
  EXPECT_THAT(with(DiagonalPlusTotals{Vector::Ones(2), Vector::Ones(2), Eigen::VectorXi{{0, 5}}, 2}),
              refuses("group must lie in"));
  EXPECT_THAT(with(MatrixFree{}), refuses("multiply is empty"));
}

TEST(Faults, LeavingTheDomainShortensTheStep) {
  for (int method = 0; method <= static_cast<int>(Method::golden_ratio); ++method) {
    const Result result = solve(logarithm(), Vector{{50}},
                                {.method = static_cast<Method>(method)});  // Newton would go to −146.
    ASSERT_TRUE(result.solved()) << method << ": " << result.message;
    EXPECT_NEAR(result.x[0], 1, 1e-8);
  }
  EXPECT_LT(solve(logarithm(), Vector{{50}}, {.method = Method::newton}).history[1].step_length, 1);
}

TEST(Faults, AStartOutsideTheDomainIsANamedStatus) {
  const Result result = solve(logarithm(), Vector{{-1}});
  EXPECT_EQ(result.status, Status::bad_start);
  EXPECT_EQ(result.x, Vector{{-1}});
}

TEST(Faults, LimitsReturnTheBestPointLabelled) {
  const Problem cubic{make_map([](const Vector& x) -> Vector { return x.array().cube() - 1; }),
                      box(1, 0, 100)};
  const Result counted = solve(cubic, Vector{{100}}, {.max_iterations = 3});
  EXPECT_EQ(counted.status, Status::iteration_limit);
  EXPECT_EQ(counted.iterations, 3);
  EXPECT_DOUBLE_EQ(counted.residual, std::pow(counted.x[0], 3) - 1);
  for (const Iteration& now : counted.history) EXPECT_GE(now.residual, counted.residual);
  EXPECT_EQ(solve(cubic, Vector{{100}}, {.time_limit = 0}).status, Status::time_limit);
  const Result stopped = solve(
      cubic, Vector{{100}}, {.callback = [](const Iteration& now, const Vector&) { return now.number < 2; }});
  EXPECT_EQ(stopped.status, Status::interrupted);
  EXPECT_EQ(stopped.iterations, 2);
}

TEST(Faults, AToleranceBelowRoundingEndsSoon) {
  const Result result =
      solve({make_map([](const Vector& x) -> Vector { return x.array().square() - 2; }), box(1, 0, 9)},
            Vector{{1}}, {.tolerance = 1e-30});
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_THAT(result.message, HasSubstr("rounding set that limit"));
  EXPECT_NEAR(result.x[0], std::sqrt(2.0), 1e-15);
  EXPECT_LT(result.iterations, 300);
}

TEST(Solver, IsReusedAcrossProblemsOfOtherShapes) {
  Solver solver;
  Random random(1);
  for (const auto& [structure, jacobian] : all_structures(random)) {
    for (const auto& [name, term] : all_terms()) {
      const Problem problem{affine_map(jacobian, random.vector(term_size, -2, 2)), term};
      const Vector start = random.vector(term_size);
      EXPECT_LT(distance(solver.solve(problem, start).x, solve(problem, start).x), 1e-8)
          << name << ", " << structure;
    }
    EXPECT_TRUE(solver.solve(logarithm(), Vector{{2}}).solved());
    EXPECT_TRUE(solver.solve({affine_map(Matrix(0, 0), Vector()), zero(0)}, Vector()).solved());
  }
}

}  // namespace
}  // namespace semistar::test
