#include "market/totals/fringe.hpp"

#include "support/fixtures.hpp"
#include "support/market_oracle.hpp"

namespace semistar::test {
namespace {

using detail::Fringe;
using oracle::optimality_error;

const std::string power_demand = "commodity,intercept,slope\npower,100,1";

/// Mostly price takers, with whole numbers, so that costs tie and kinks coincide.
Market fringed_market(Random& random) {
  const auto number = [&](int low, int high) { return std::to_string(random.integer(low, high)); };
  const auto rarely = [&](const std::string& text) { return random.integer(0, 4) == 0 ? text : ""; };
  const std::string demand = "commodity,scale,elasticity,intercept,slope\n0,,," + number(5, 200) +
                             ",0.3\n1,,," + number(5, 200) + ",2\n2," + number(100, 9000) + ",1.5,,\n";
  std::string supply = "firm,commodity,unit_cost,previous,change_cost,min,max,conduct\n";
  std::string limits = "firm,limit,min,max,0,1,2\n";
  std::string plants = "firm,plant,capacity,marginal_cost\n";
  for (Index i = random.integer(8, 30); i > 0; --i) {
    const std::string firm = std::to_string(i) + ",";
    for (int j = 0; j < 3; ++j) {
      supply += firm + std::to_string(j) + "," + number(4, 30) + "," + number(0, 20) + "," +
                rarely(number(0, 3)) + "," + rarely(number(0, 2)) + "," + rarely(number(2, 20)) + "," +
                (i <= 2 ? "1\n" : "0\n");
    }
    if (i % 4 == 1) limits += firm + "ramp,-2,2,1,-1,\n";
    for (Index k = random.integer(0, 9) == 0 ? 0 : random.integer(1, 4); k > 0; --k)
      plants += firm + std::to_string(k) + "," + number(2, 10) + "," + number(0, 9) + "\n";
  }
  return market_of(demand, supply, limits, plants);
}

TEST(Fringe, EachFirmOfAMergedMarketIsAtItsOptimum) {
  int merged = 0;
  for (int seed = 0; seed < 300; ++seed) {
    Random random(seed);
    const Market market = oracle::restated(fringed_market(random), 1, seed % 2 == 0 ? 1 : 0.1);
    merged += Fringe::of(market) ? 1 : 0;
    const Equilibrium equilibrium = solve(market);
    EXPECT_LT(optimality_error(market, equilibrium), 1e-9) << seed << ": " << equilibrium.result.message;
    EXPECT_TRUE(check(market, equilibrium.result.x).holds) << seed;
    const Equilibrium again = solve(market, {.tolerance = 1e-8}, equilibrium.result.x);
    EXPECT_EQ(again.result.iterations, 0) << seed;
  }
  EXPECT_GT(merged, 200);
}

TEST(Fringe, FirmsAtTheMarginShareByCapacityOrElseEqually) {
  const Market capped = market_of(power_demand, "firm,conduct,unit_cost,max\nA,0,40,20\nB,0,40,80\nC,0,5,10");
  EXPECT_LT(distance(solve(capped).result.x, Vector{{10, 40, 10}}), 1e-8);
  const Market open = market_of(power_demand, "firm,conduct,unit_cost,max\nA,0,40,\nB,0,40,\nC,0,5,10");
  EXPECT_LT(distance(solve(open).result.x, Vector{{25, 25, 10}}), 1e-8);
}

TEST(Fringe, AHugeCostOfOneStepLeavesTheOthersExact) {
  const Market frozen = market_of(
      power_demand, "firm,conduct,unit_cost,previous,change_cost\nA,0,0,10,1e16\nB,0,40.3,0,0\nC,0,41,0,0");
  EXPECT_LT(distance(solve(frozen).result.x, Vector{{10, 49.7, 0}}), 1e-8);
  const Market must_run = market_of(power_demand, "firm,conduct\nA,1", "",
                                    "firm,plant,capacity,marginal_cost\nA,must,10,-1e16\nA,peak,90,40.3");
  EXPECT_LT(distance(solve(must_run).result.x, Vector{{59.7 / 2}}), 1e-8);
}

TEST(Fringe, AStepThatRoundingWouldLoseIsNotMerged) {
  const Market market = market_of("commodity,intercept,slope\npower,100,1e-19",
                                  "firm,conduct,unit_cost,max\nA,0,10,1e20\nB,0,95,1\nC,0,96,1");
  EXPECT_FALSE(Fringe::of(market));
  EXPECT_EQ(solve(market).result.x, (Vector{{1e20, 0, 0}}));
}

TEST(Fringe, TheCallbackAndAnEarlyEndSeeEveryFirm) {
  Random random(3);
  const Market market = fringed_market(random);
  ASSERT_TRUE(Fringe::of(market));
  Vector seen;
  const auto stop = [&](const Iteration& /*now*/, const Vector& x) {
    seen = x;
    return false;
  };
  const Vector start = Vector::Constant(std::ssize(market.supply), 5);
  const Result result = solve(market, {.callback = stop}, start).result;
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_EQ(distance(seen, result.x), 0);
  EXPECT_TRUE(check(market, result.x).breaches.empty());
}

}  // namespace
}  // namespace semistar::test
