#include "market/prices/careful_sums.hpp"
#include "market/prices/price_process.hpp"
#include "market/prices/price_search.hpp"
#include "market/prices/sparse_search.hpp"
#include "platform/kernels.hpp"
#include "semistar/tables.hpp"
#include "support/fixtures.hpp"
#include "support/mesh.hpp"

namespace semistar::test {
namespace {

/// Whether steps on prices solve the first game. If so, they must agree with the interior path on all of it.
bool is_solved_on_prices(const std::map<std::string, std::string>& tables, bool takes_all_prices = false) {
  const Network network = MarketTables::parse(tables).network();
  const detail::Model& model = detail::Model::of(network);
  const detail::Game game(model, model.period(0), Conduct::stated);
  detail::PriceMemory memory;
  const std::optional<Result> result = takes_all_prices
                                           ? detail::search_all_prices(game, market_options(), false)
                                           : detail::search_prices(game, market_options(), {}, memory);
  if (!result || !result->solved()) return false;
  Options whole = market_options();
  whole.method = Method::interior;
  const NetworkEquilibrium expected = solve(network, whole);
  EXPECT_TRUE(expected.solved());
  const std::vector<NetworkPoint> points = game.points(result->x);
  for (std::size_t t = 0; t < points.size(); ++t) {
    EXPECT_LT((points[t].totals - expected.periods.at(t).totals).lpNorm<Eigen::Infinity>(), 1e-7);
    EXPECT_GT(points[t].line_prices.maxCoeff(), 0);
  }
  return true;
}

TEST(Prices, SolveSingleAndCoupledPeriodsWithoutAFallBack) {
  for (int seed = 0; seed < 5; ++seed) {
    auto tables = mesh_tables(6, 6, seed);
    EXPECT_TRUE(is_solved_on_prices(tables)) << seed;
    tables["storage"] = "firm,storage,node,power,energy,efficiency\nf0,a,n0,20,50,0.9\nf2,b,n2,10,80,0.8\n";
    EXPECT_TRUE(is_solved_on_prices(tables)) << seed;
  }
}

TEST(Prices, TakeFrontsThatAreWiderThanATile) {
  auto tables = mesh_tables(11, 3, 1);
  tables["storage"] = "firm,storage,node,power,energy,efficiency\n";
  for (int n = 0; n < 40; ++n) tables["storage"] += fmt::format("f{0},s{1},n{1},5,20,0.9\n", n % 3, n);
  EXPECT_TRUE(is_solved_on_prices(tables));
}

TEST(Prices, LeaveKinksToTheWholeGame) {
  auto tables = mesh_tables(6, 1, 1);
  tables["supply"] = "firm,conduct,change_cost,previous\nf0,1,3,10\nf1,1,0,0\nf2,0,0,0\n";
  EXPECT_FALSE(is_solved_on_prices(tables));
  EXPECT_FALSE(is_solved_on_prices(tables, true));
}

TEST(Prices, SolveMeshesWithTheFlowsAsAmountsToo) {
  for (int seed = 0; seed < 5; ++seed) {
    auto tables = mesh_tables(6, 6, seed);
    tables["storage"] =
        "firm,storage,node,power,energy,efficiency,capital_cost\nf0,a,n0,20,50,0.9,30\nf2,b,n2,10,80,0.8,3\n";
    EXPECT_TRUE(is_solved_on_prices(tables, true)) << seed;
  }
}

/// A price taker may build at a marginal cost of 10, where demand is load·(100 − price). Its capital cost is
/// what a capacity of 100 earns.
struct Builder {
  static constexpr int periods = 501;

  static double load(int t) { return 0.5 + 1.5 * t / periods; }
  static double price(int t) { return std::max(10.0, 100 - 100 / load(t)); }

  static Network network(const std::string& demand = "node,intercept,slope,profile\ntown,100,1,load\n") {
    std::string profiles = "period,load\n";
    double earned = 0;
    for (int t = 0; t < periods; ++t) {
      profiles += fmt::format("t{},{}\n", t, load(t));
      earned += price(t) - 10;
    }
    const std::string plants = fmt::format(
        "firm,plant,node,capacity,marginal_cost,capital_cost,max_capacity\nA,a,town,0,10,{},150\n", earned);
    return MarketTables::parse({{"demand", demand},
                                {"supply", "firm,conduct\nA,0\n"},
                                {"plants", plants},
                                {"profiles", profiles}})
        .network();
  }
};

TEST(Prices, BuildWhatEarnsItsCapitalCostOnEachInstructionSet) {
  const Network network = Builder::network();
  const detail::Model& model = detail::Model::of(network);
  const detail::Game game(model, model.period(0), Conduct::stated);
  detail::for_each_instruction_set([&] {
    const Result result = detail::search_all_prices(game, market_options(), false).value_or(Result());
    ASSERT_TRUE(result.solved());
    const std::vector<NetworkPoint> points = game.points(result.x);
    EXPECT_NEAR(detail::fields::built.in(points[0])[0], 100, 1e-10);
    for (int t = 0; t < Builder::periods; ++t) EXPECT_NEAR(points[t].prices[0], Builder::price(t), 1e-10);
  });
}

TEST(Prices, GiveUpSoonIfTooLittleCanBeBuilt) {
  const Network network = Builder::network("node,quantity,profile\ntown,100,load\n");
  const detail::Model& model = detail::Model::of(network);
  const detail::Game game(model, model.period(0), Conduct::stated);
  const Result result = detail::search_all_prices(game, market_options(), false).value_or(Result());
  EXPECT_EQ(result.status, Status::diverged);
  EXPECT_LT(result.iterations, 20);
  EXPECT_THROW(solve(network), InputError);
}

/// Calls any point a solution.
class Boaster final : public detail::PriceMethod {
 public:
  explicit Boaster(Vector point) : point_(std::move(point)) {}

  bool begin() override { return true; }
  detail::Move step() override { return {}; }
  [[nodiscard]] double residual() const override { return 0; }
  [[nodiscard]] bool is_finished() const override { return true; }
  void find_point(Vector& point) override { point = point_; }
  void find_solution(const Map& /*map*/, Vector& point) override { point = point_; }

 private:
  Vector point_;
};

TEST(Prices, LeaveTheVerdictToTheCertificate) {
  const Network network = Builder::network();
  const detail::Model& model = detail::Model::of(network);
  const detail::Game game(model, model.period(0), Conduct::stated);
  const auto is_accepted = [&](const Vector& point) {
    detail::Engine engine(1);
    const auto result =
        detail::run_on_prices(std::make_unique<Boaster>(point), game, market_options(), engine, false);
    return result && result->solved();
  };
  const Vector solution = detail::search_all_prices(game, market_options(), false).value_or(Result()).x;
  ASSERT_TRUE(is_accepted(solution));
  for (Index i = 0; i < solution.size(); i += 37)
    EXPECT_FALSE(is_accepted(solution + 1e-7 * Vector::Unit(solution.size(), i))) << i;
}

TEST(Prices, KeepWhatASumRoundsAway) {
  detail::CarefulSum sum;
  for (const double term : {1.0, 1e100, 1.0, -1e100}) sum.add(term);
  EXPECT_EQ(sum.value(), 2);
}

}  // namespace
}  // namespace semistar::test
