#include "market/model/topology.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

/// After Hobbs (2001).
MarketTables three_nodes() {
  return MarketTables::parse({{"demand", "node,intercept,slope\n1,40,0.08\n2,40,0.08\n3,32,0.0516"},
                              {"supply", "firm,node,unit_cost\nA,1,15\nB,2,20"},
                              {"lines", "line,from,to,capacity,reactance\na,1,2,25,1\nb,1,3,,1\nc,2,3,,1"}});
}

TEST(Network, SolvesChecksAndDifferentiates) {
  const Network network = three_nodes().network();
  const NetworkEquilibrium cournot = solve(network);
  const NetworkEquilibrium competitive = solve(network, market_options(), Conduct::competitive);
  ASSERT_TRUE(cournot.solved() && competitive.solved());
  EXPECT_LT(distance(cournot.periods[0].prices, Vector{{22.5442, 25.1268, 23.8355}}), 1e-4);
  EXPECT_LT(distance(competitive.periods[0].prices, Vector{{15, 20, 17.5}}), 1e-12);
  // A third of a trade from node 1 to node 2 goes round the line.
  EXPECT_NEAR(competitive.periods[0].line_prices[0], (20 - 15) * 1.5, 1e-12);
  EXPECT_TRUE(check(network, cournot.periods).holds);
  EXPECT_FALSE(check(network, competitive.periods).holds);
  // Two Cournot firms pass on two thirds of a common rise.
  const Vector rise = NetworkPassThrough(network, cournot).forward({Matrix::Ones(2, 3)}).prices;
  EXPECT_LT(distance(rise, Vector::Constant(3, 2.0 / 3)), 1e-9);
}

TEST(Network, IsNotTakenForAPlainMarket) {
  EXPECT_TRUE(three_nodes().is_network());
  EXPECT_THROW(static_cast<void>(three_nodes().market()), InputError);
  EXPECT_THAT([] { check(three_nodes().network(), {NetworkPoint{}}); }, refuses("quantities has size 0"));
}

TEST(Network, TheLoopsOfAMeshAreItsSquares) {
  constexpr int side = 30;
  constexpr int count = side * side;
  detail::Fixtures fixtures;
  fixtures.nodes.resize(count);
  const auto join = [&](int from, int to) {
    fixtures.lines.push_back({.name = "", .row = 0, .from = from, .to = to, .reactance = 1});
  };
  for (int n = 0; n < count; ++n) {
    if (n % side > 0) join(n - 1, n);
    if (n >= side) join(n, n - side);
  }
  const detail::Topology topology(fixtures, std::vector<std::string>(count));
  EXPECT_THAT(topology.loops, testing::SizeIs((side - 1) * (side - 1)));
  EXPECT_THAT(topology.loops, testing::Each(testing::SizeIs(4)));
}

}  // namespace
}  // namespace semistar::test
