#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

constexpr std::array splittings{Method::forward_backward, Method::douglas_rachford, Method::projection};
constexpr std::array all_methods{Method::automatic,  Method::newton,           Method::heuristic,
                                 Method::hybrid,     Method::forward_backward, Method::douglas_rachford,
                                 Method::projection, Method::golden_ratio};

/// A problem around a known solution: any prox gives a pair (d, d*) on the graph of ∂q, and f(d) = −d*.
std::pair<Problem, Vector> planted(const TermPtr& term, const Jacobian& jacobian, const Matrix& dense,
                                   Random& random) {
  const Vector target = random.vector(term_size, -2, 2);
  const Vector d = solve({affine_map(Matrix::Identity(term_size, term_size), -target), term}, target,
                         {.max_iterations = 0})
                       .x;
  return {{affine_map(jacobian, d - target - dense * d), term}, d};
}

TEST(Methods, EachSolvesEveryTermWithEveryStructure) {
  Random random(1);
  const std::vector<NamedJacobian> structures = all_structures(random);
  for (const auto& [term_name, term] : all_terms()) {
    for (const auto& [structure, jacobian] : structures) {
      const auto [problem, solution] =
          planted(term, jacobian, std::get<Matrix>(structures[0].jacobian), random);
      for (const Method method : all_methods) {
        SCOPED_TRACE(testing::Message() << term_name << ", " << structure << ", " << to_string(method));
        const double reach = method == Method::newton ? 0.1 : 3;  // Algorithm 2 converges locally.
        const Result result = solve(problem, solution + reach * random.vector(term_size), {.method = method});
        ASSERT_TRUE(result.solved()) << result.message;
        EXPECT_LT(distance(result.x, solution), 1e-8);
      }
    }
  }
}

TEST(Methods, NewtonConvergesSuperlinearly) {
  // The solution (1, 0) has one coordinate on the kink of |·|.
  const Function f = [](const Vector& x) {
    return Vector{{std::exp(x[0] - 1) + x[0] * x[0] * x[0] - 3 + x[1], 2 * x[1] + 0.5 * std::sin(x[0])}};
  };
  const JacobianFunction jacobian = [](const Vector& x) -> Jacobian {
    return Matrix{{std::exp(x[0] - 1) + 3 * x[0] * x[0], 1}, {0.5 * std::cos(x[0]), 2}};
  };
  for (const Method method : {Method::automatic, Method::newton, Method::heuristic, Method::hybrid}) {
    std::vector<double> errors;
    const auto record = [&](const Iteration& /*now*/, const Vector& x) {
      errors.push_back(distance(x, Vector{{1, 0}}));
      return true;
    };
    ASSERT_TRUE(solve({make_map(f, jacobian), l1(2, 1)}, Vector{{4, 3}},
                      {.method = method, .tolerance = 1e-14, .callback = record})
                    .solved());
    std::erase_if(errors, [](double error) { return error > 0.2 || error < 1e-15; });
    ASSERT_GE(errors.size(), 2) << to_string(method);
    for (std::size_t k = 1; k < errors.size(); ++k)
      EXPECT_LT(errors[k], std::pow(errors[k - 1], 1.6)) << to_string(method);
  }
}

/// The paper's (5.22), whose Newton matrix is singular inside the cone.
Problem singular_cone() {
  return {affine_map(Matrix{{1, 0}, {0, 0}}, Vector::Zero(2)),
          polyhedron(Matrix{{-1, 1}, {-1, -1}}, Vector::Constant(2, -infinity), Vector::Zero(2))};
}

/// A term that asks for a metric four times as large.
class Stiffened final : public Term {
 public:
  explicit Stiffened(TermPtr term) : term_(std::move(term)) {}
  [[nodiscard]] Index size() const override { return term_->size(); }
  [[nodiscard]] Index multiplier_count() const override { return term_->multiplier_count(); }
  [[nodiscard]] double value(const ConstVectorRef& x) const override { return term_->value(x); }
  void fit_metric(VectorRef& metric) const override { metric *= 4; }
  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    term_->prox(input, output, context);
  }

 private:
  TermPtr term_;
};

TEST(Methods, PlainNewtonReportsTheSingularSystemThatAutoSolves) {
  // Only with γ > 1 does the approximation step end inside the cone.
  const Problem stiff{singular_cone().map, std::make_shared<Stiffened>(singular_cone().term)};
  const Vector inside{{4, 0.1}};
  EXPECT_LT(solve(stiff, inside).x.norm(), 1e-8);
  const Result plain = solve(stiff, inside, {.method = Method::newton});
  EXPECT_EQ(plain.status, Status::singular);
  EXPECT_THAT(plain.message, HasSubstr("the Newton system is singular"));
  for (const Vector& start : {inside, Vector{{2, 0}}, Vector{{2, 1}}, Vector{{-3, 5}}}) {
    const Result result = solve(singular_cone(), start);
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_LT(result.x.norm(), 1e-8);
  }
}

TEST(Methods, EachFallbackIsReallyTaken) {
  // Where x₀ is beyond ±1, f is flat in it and the Newton system singular.
  const Function f = [](const Vector& x) { return Vector{{std::clamp(x[0], -1.0, 1.0) - 0.5, x[1] + 1}}; };
  const JacobianFunction jacobian = [](const Vector& x) -> Jacobian {
    return Matrix{{std::abs(x[0]) < 1 ? 1.0 : 0.0, 0}, {0, 1}};
  };
  std::vector<double> paths;
  for (const Method fallback : splittings) {
    const Result result = solve({make_map(f, jacobian), box(2, 0, 100)}, Vector{{9, 3}},
                                {.method = Method::hybrid, .fallback = fallback});
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_LT(distance(result.x, Vector{{0.5, 0}}), 1e-9);
    EXPECT_EQ(result.history[1].step, Step::splitting) << to_string(fallback);
    EXPECT_THAT(paths, testing::Not(testing::Contains(result.history[1].merit)))
        << "the fallbacks must differ";
    paths.push_back(result.history[1].merit);
  }
}

TEST(Methods, ThoseForMonotoneProblemsSolveARotation) {
  const Problem rotation{affine_map(Matrix{{0, 1}, {-1, 0}}, Vector{{-1, 2}}), box(2, -5, 5)};
  for (const Method method : {Method::automatic, Method::hybrid, Method::douglas_rachford, Method::projection,
                              Method::golden_ratio}) {
    const Result result = solve(rotation, Vector{{5, -5}}, {.method = method});
    ASSERT_TRUE(result.solved()) << to_string(method) << ": " << result.message;
    EXPECT_LT(distance(result.x, Vector{{2, 1}}), 1e-8);
  }
}

TEST(Methods, AutoSolvesSingularMonotoneProblemsWithEveryTerm) {
  for (int seed = 0; seed < 8; ++seed) {
    Random random(seed);
    const Matrix factor = random_matrix(random, term_size, 1);
    const Matrix twist = factor * random_matrix(random, 1, term_size);
    const Matrix matrix = factor * factor.transpose() + 3 * (twist - twist.transpose());
    for (const auto& [name, term] : all_terms()) {
      const Problem problem = planted(term, matrix, matrix, random).first;
      const Result result = solve(problem, random.vector(term_size, -10, 10));
      ASSERT_TRUE(result.solved()) << name << ", seed " << seed << ": " << result.message;
    }
  }
}

}  // namespace
}  // namespace semistar::test
