#include <future>
#include <thread>

#include "market/generate.hpp"
#include "semistar/tables.hpp"
#include "support/fixtures.hpp"
#include "support/mesh.hpp"

namespace semistar::test {
namespace {

struct Surprise {
  int code;
};

class ThrowingTerm final : public Term {
 public:
  explicit ThrowingTerm(int code) : code_(code) {}
  [[nodiscard]] Index size() const override { return 5000; }
  [[nodiscard]] double value(const ConstVectorRef& /*x*/) const override { return 0; }
  void prox(const ProxInput& /*input*/, ProxOutput& /*output*/, Context& /*context*/) const override {
    throw Surprise{code_};
  }

 private:
  int code_;
};

TEST(Threads, AnExceptionPassesThroughAndTheSolverStaysUsable) {
  const TermPtr term = block_sum(
      {zero(5000), std::make_shared<ThrowingTerm>(1), std::make_shared<ThrowingTerm>(2), zero(5000)});
  SparseMatrix identity(20000, 20000);
  identity.setIdentity();
  const MapPtr map = affine_map(identity, Vector::Ones(20000));
  Solver solver;
  EXPECT_THAT(
      [&] {
        solver.solve({map, term}, Vector::Zero(20000), {.threads = 4});
      },
      testing::Throws<Surprise>(testing::Field(&Surprise::code, 1)));
  EXPECT_THROW(solver.solve({map, zero(20000)}, Vector::Zero(20000),
                            {.threads = 4,
                             .callback = [](const Iteration&, const Vector&) -> bool { throw Surprise{3}; }}),
               Surprise);
  EXPECT_LT(
      distance(solver.solve({map, zero(20000)}, Vector::Zero(20000), {.threads = 4}).x, -Vector::Ones(20000)),
      1e-9);
}

TEST(Threads, AnyNumberGivesTheSameBitsAlsoWhenTwoSolveAtOnce) {
  for (const Market& market :
       {detail::random_market(7000, 5, 1, false), detail::random_market(6, 70, 2, true)}) {
    const auto solve_with = [&](int threads) {
      Options options = market_options();
      options.threads = threads;
      return solve(market, options).result;
    };
    auto two = std::async(std::launch::async, solve_with, 2);
    auto five = std::async(std::launch::async, solve_with, 5);
    const Result serial = solve_with(1);
    ASSERT_TRUE(serial.solved());
    for (const Result& result : {two.get(), five.get()}) {
      EXPECT_EQ(result.x, serial.x);
      EXPECT_EQ(result.multipliers, serial.multipliers);
    }
  }
}

TEST(Threads, EachTaskRunsOnceWhetherTheWorkersAreAwakeOrAsleep) {
  Context context(3);
  for (int job = 0; job < 3000; ++job) {
    std::vector<int> runs(job % 9);
    context.parallel_for(std::ssize(runs), [&](Index task, int thread) {
      if (job % 101 == 0 && thread > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      ++runs[task];
    });
    ASSERT_THAT(runs, testing::Each(1));
    if (job % 100 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

TEST(Threads, TheInteriorPathGivesTheSameBits) {
  constexpr int size = 40'000;
  Random random(1);
  std::vector<Eigen::Triplet<double>> entries;  // Each amount has a price, which its neighbour pays.
  PiecewiseLinear cost;
  for (int i = 0; i < size; i += 2) {
    const int before = i % 50 > 0 ? i - 1 : i + 49;
    entries.insert(entries.end(),
                   {{i, i, 0.1}, {i, i + 1, -1}, {i + 1, i, 1}, {i, before, 0.5}, {before, i, -0.5}});
    cost.add(0, 5, 0, std::array{PiecewiseLinear::Kink{1, 0.5}});
    cost.add(0, infinity);
  }
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Problem problem{affine_map(matrix, random.vector(matrix.rows())), piecewise_linear(cost)};
  const auto solve_with = [&](int threads) {
    return solve(problem, Vector::Zero(matrix.rows()), {.method = Method::interior, .threads = threads});
  };
  const Result serial = solve_with(1);
  ASSERT_TRUE(serial.solved()) << serial.message;
  EXPECT_TRUE(solve_with(3).x == serial.x);
}

TEST(Threads, RunsOfPeriodsGiveTheSameBits) {
  const Network network = MarketTables::parse(mesh_tables(5, 24, 1)).network();
  const NetworkEquilibrium one = solve(network, {.threads = 1});
  const NetworkEquilibrium three = solve(network, {.threads = 3});
  ASSERT_TRUE(one.solved() && three.solved());
  for (std::size_t t = 0; t < one.periods.size(); ++t)
    EXPECT_EQ(one.periods[t].prices, three.periods[t].prices);
}

TEST(Threads, AStepOnALongVectorGivesTheSameBits) {
  const Market market = detail::random_market(45'000, 3, 1, false);
  const auto step_with = [&](int threads) {
    return solve(market, {.max_iterations = 1, .threads = threads}).result;
  };
  const Result serial = step_with(1);
  ASSERT_LT(serial.residual, serial.history[0].residual);
  EXPECT_EQ(step_with(3).x, serial.x);
}

}  // namespace
}  // namespace semistar::test
