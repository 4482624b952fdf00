#include "market/prices/price_search.hpp"
#include "semistar/tables.hpp"
#include "support/fixtures.hpp"
#include "support/mesh.hpp"

namespace semistar::test {
namespace {

/// Whether steps on prices solve the first game. If so, they must agree with the interior path on all of it.
bool is_solved_on_prices(const std::map<std::string, std::string>& tables) {
  const Network network = MarketTables::parse(tables).network();
  const detail::Model& model = detail::Model::of(network);
  const detail::Game game(model, model.period(0), Conduct::stated);
  detail::PriceMemory memory;
  const std::optional<Result> result = detail::search_prices(game, market_options(), {}, memory);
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
}

}  // namespace
}  // namespace semistar::test
