#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

/// Ore has this elasticity and these suppliers, beside a commodity that is dear and sound.
Market ore_market(const std::string& elasticity, const std::string& suppliers,
                  const std::string& limits = {}) {
  return market_of("commodity,scale,elasticity\ngold,1e9,2\nore,5000," + elasticity,
                   "firm,commodity,unit_cost,conduct,min,max,previous,change_cost,cost_scale,cost_"
                   "elasticity\nG,gold,1000\nH,gold,1000\n" +
                       suppliers,
                   limits);
}

void expect_no_equilibrium(const Market& market) {
  for (const bool paper : {false, true}) {
    const Result result = solve(market, {.tolerance = 1e-10, .paper = paper}).result;
    EXPECT_EQ(result.status, Status::no_equilibrium) << result.message;
    EXPECT_THAT(result.message, HasSubstr("\"ore\""));
  }
}

TEST(NoEquilibrium, AMonopolistFacingInelasticDemand) {
  expect_no_equilibrium(ore_market("0.8", "A,ore,5"));
  expect_no_equilibrium(ore_market("1", "A,ore,5"));
  expect_no_equilibrium(ore_market("0.8", "A,ore,0"));
  expect_no_equilibrium(ore_market("1", "A,ore,0,1,,,,,5,0.5"));
}

TEST(NoEquilibrium, AMonopolistWhoseRivalIsShutOutByALimit) {
  expect_no_equilibrium(ore_market("1", "A,ore,5\nB,ore,5,0", "firm,limit,max,ore\nB,ban,0,1"));
  expect_no_equilibrium(ore_market("1", "A,ore,0,1,,,,,5,0.5\nB,ore,5,0", "firm,limit,max,ore\nB,ban,0,1"));
  expect_no_equilibrium(ore_market("0.7", "A,ore,5\nB,ore,5,0", "firm,limit,max,ore\nB,ban,0,1"));
}

TEST(NoEquilibrium, AMonopolistHeldAtAMerelyLocalOptimumByItsCostOfChange) {
  expect_no_equilibrium(ore_market("0.8", "A,ore,5,1,,,1000,100"));
}

TEST(NoEquilibrium, TwoFirmsFacingVeryInelasticDemand) {
  expect_no_equilibrium(ore_market("0.4", "A,ore,5\nB,ore,6"));
}

TEST(NoEquilibrium, AnUncappedPriceTakerAtZeroCost) {
  expect_no_equilibrium(ore_market("1.5", "A,ore,0,0\nB,ore,5"));
  expect_no_equilibrium(
      ore_market("1.5", "A,ore,0,0\nA,gold,0,0,,1\nB,ore,5", "firm,limit,max,ore,gold\nA,idle,5,,1"));
}

TEST(NoEquilibrium, NobodyCanMakeIt) {
  expect_no_equilibrium(ore_market("2", ""));
  expect_no_equilibrium(ore_market("2", "A,ore,5", "firm,limit,max,ore\nA,ban,0,1"));
}

TEST(NoEquilibrium, IsNotClaimedForTheirSoundNeighbours) {
  const auto ore_output = [](const Market& market) {
    const Equilibrium equilibrium = solve(market);
    EXPECT_TRUE(equilibrium.result.solved()) << equilibrium.result.message;
    return equilibrium.totals[1];
  };
  // A monopolist's price is cost·e/(e − 1), and that of n equal firms cost·ne/(ne − 1).
  EXPECT_NEAR(ore_output(ore_market("1.01", "A,ore,5")), 5000 * std::pow(505, -1.01), 1e-6);
  EXPECT_NEAR(ore_output(ore_market("0.6", "A,ore,5\nB,ore,5")), 5000 * std::pow(30, -0.6), 1e-6);
  EXPECT_NEAR(ore_output(ore_market("2", "A,ore,5000")), 5e-5, 1e-13);  // Far below the paper's 0.1.
  EXPECT_EQ(ore_output(ore_market("0.8", "A,ore,5,1,10")), 10);
  EXPECT_EQ(ore_output(ore_market("1.5", "A,ore,0,0,,70")), 70);
}

Market duopoly(const std::string& limits = {}) {
  return market_of("commodity,intercept,slope\noil,100,1\ngas,100,1", "firm,unit_cost\nA,10\nB,40", limits);
}

TEST(Check, GainsMatchTheClosedForm) {
  EXPECT_TRUE(check(duopoly(), Vector{{40, 40, 10, 10}}).holds);
  // With linear demand of slope 1, a firm gains the square of its distance from its best reply.
  const Verdict verdict = check(duopoly(), Vector{{44, 40, 10, 10}});
  EXPECT_FALSE(verdict.holds);
  EXPECT_NEAR(verdict.gains[0].gain, 16, 1e-4);
  EXPECT_NEAR(verdict.gains[1].gain, 4, 1e-4);
  EXPECT_DOUBLE_EQ(verdict.gains[1].profit, 60 + 100);
}

TEST(Check, FindsAGainThatNeedsTwoQuantitiesToMoveTogether) {
  const Market market = duopoly("firm,limit,min,max,oil,gas\nA,fixed,40,40,1,1");
  EXPECT_TRUE(check(market, Vector{{20, 20, 20, 20}}).holds);
  const Verdict verdict = check(market, Vector{{23, 17, 20, 20}});
  EXPECT_FALSE(verdict.holds);
  EXPECT_NEAR(verdict.gains[0].gain, 18, 1e-4);
}

TEST(Check, NamesBrokenLimitsAndBounds) {
  const Verdict verdict = check(duopoly("firm,limit,max,oil,gas\nA,size,40,1,1"), Vector{{21, 20, -1, 20}});
  ASSERT_EQ(verdict.breaches.size(), 2);
  EXPECT_EQ(verdict.breaches[0].what, "its output of \"oil\" is -1, below its minimum of 0");
  EXPECT_EQ(verdict.breaches[1].what, "limit \"size\" is 41, above its maximum of 40");
  EXPECT_FALSE(verdict.holds);
}

TEST(Check, AnUncappedPriceTakerAboveItsCostGainsWithoutBound) {
  const Market market = market_of("commodity,intercept,slope\noil,100,1", "firm,unit_cost,conduct\nA,10,0");
  EXPECT_TRUE(check(market, Vector{{90}}).holds);
  EXPECT_EQ(check(market, Vector{{89}}).gains[0].gain, infinity);
  EXPECT_NEAR(check(market, Vector{{91}}).gains[0].gain, 91, 1e-4);
}

}  // namespace
}  // namespace semistar::test
