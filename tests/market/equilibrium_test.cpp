#include <fstream>

#include "market/generate.hpp"
#include "market/totals/problem.hpp"
#include "support/fixtures.hpp"
#include "support/market_oracle.hpp"

namespace semistar::test {
namespace {

using oracle::optimality_error;

const Vector table_3{{54.40933378, 67.87851618, 47.8, 54.61787178, 66.17170985, 84.96953033, 20.60651776,
                      30.56885443, 48.82462781, 50.84881466, 58.18341350, 70.66711338, 45.27226030,
                      50.62367770, 60.00427696}};

Market academic() { return MarketTables::read(source_path("examples/academic")).market(); }

TEST(KnownMarkets, Table3) {
  const Equilibrium equilibrium = solve(academic());
  ASSERT_TRUE(equilibrium.result.solved());
  EXPECT_LT(distance(equilibrium.result.x, table_3), 1e-8);
  EXPECT_EQ(equilibrium.result.x[2], 47.8);
}

// A start that shrank salt as much as bread would have no price.
TEST(KnownMarkets, ATightBudgetOnAnInelasticGoodAndAnElasticOne) {
  const Market market =
      market_of("commodity,scale,elasticity\nsalt,1,0.01\nbread,1e6,2", "firm,unit_cost,conduct\nA,1,0",
                "firm,limit,max,salt,bread\nA,budget,2,1,1");
  const Equilibrium equilibrium = solve(market);
  ASSERT_TRUE(equilibrium.result.solved()) << equilibrium.result.message;
  // Both have the same cost and the same shadow price, and so one price.
  const double salt = equilibrium.result.x[0];
  EXPECT_NEAR(std::pow(1 / salt, 100), std::sqrt(1e6 / (2 - salt)), 1e-5);
}

TEST(KnownMarkets, Table3ByEveryMethodInEitherMetric) {
  for (int method = 0; method <= static_cast<int>(Method::golden_ratio); ++method) {
    for (const bool paper : {false, true}) {
      const Result result =
          solve(academic(), {.method = static_cast<Method>(method), .tolerance = 1e-10, .paper = paper},
                Vector::Constant(15, 45))
              .result;
      ASSERT_TRUE(result.solved()) << method << ": " << result.message;
      EXPECT_LT(distance(result.x, table_3), 1e-7) << method;
      EXPECT_TRUE(static_cast<Method>(method) != Method::newton || result.iterations <= 6)
          << "the paper takes 6";
    }
  }
}

Market murphy() {
  return market_of(
      "commodity,scale,elasticity\ngood,5000,1.1",
      "firm,unit_cost,cost_scale,cost_elasticity\n1,10,5,1.2\n2,8,5,1.1\n3,6,5,1\n4,4,5,0.9\n5,2,5,0.8");
}

TEST(KnownMarkets, MurphySheraliSoyster) {
  EXPECT_LT(distance(solve(murphy()).result.x,
                     Vector{{36.93251082, 41.81814166, 43.70657852, 42.65923974, 39.17895252}}),
            1e-8);
}

TEST(KnownMarkets, MurphySheraliSoysterWithASharedLimit) {
  const Market market = murphy();
  const Result result =
      solve({detail::market_map(market, false), polyhedron(Matrix::Ones(1, 5), Vector{{0}}, Vector{{75}})},
            Vector::Constant(5, 10));
  EXPECT_LT(distance(result.x, Vector{{10.40384808, 13.03588333, 15.40739053, 17.38154966, 18.77132840}}),
            1e-8);
  EXPECT_LT(distance(result.multipliers, Vector{{27.92856495}}), 1e-8);
}

TEST(KnownMarkets, Harker) {
  const Market market = market_of(
      "commodity,scale,elasticity\ngood,5000,1.2",
      "firm,unit_cost,cost_scale,cost_elasticity\n1,5,.1,1.2\n2,3,.1,1\n3,8,.1,.9\n4,5,.1,.6\n5,1,.1,1.5\n"
      "6,3,.1,1\n7,7,.1,.7\n8,4,.1,1.1\n9,6,.1,.95\n10,3,.1,.75");
  const Vector expected{{7.44154670, 4.09781045, 2.59064375, 0.93538577, 17.94895234, 4.09781045, 1.30472576,
                         5.59008254, 3.22217945, 1.67709432}};
  for (const Vector& start : {Vector(), Vector(Vector::Zero(10)), Vector(Vector::Constant(10, 1e6))}) {
    EXPECT_LT(distance(solve(market, market_options(), start).result.x, expected), 1e-8);
  }
}

TEST(KnownMarkets, AWeekOfTheGermanPowerMarket) {
  SKIP_WITHOUT(shared_data("markets/germany-week"));
  const Market market = MarketTables::read(shared_data("markets/germany-week")).market();
  const Equilibrium equilibrium = solve(market);
  EXPECT_LT(optimality_error(market, equilibrium), 1e-9);
  EXPECT_GT((equilibrium.result.multipliers.array() != 0).count(), 0);
  std::ifstream file(shared_data("markets/germany-week.prices.csv"));
  std::string line;
  std::getline(file, line);
  Vector expected(168);
  for (double& price : expected)
    price = std::getline(file, line) ? std::stod(line.substr(line.find(',') + 1)) : infinity;
  EXPECT_LT(distance(equilibrium.prices, expected), 1e-4);
}

TEST(RandomMarkets, AreSolvedInAnyUnits) {
  for (const auto& [firms, commodities] : {std::pair{5, 200}, {25, 40}, {200, 5}}) {
    for (const bool negative_output : {false, true}) {
      const Market market = detail::random_market(firms, commodities, 101, negative_output);
      for (const auto& [money, quantity] :
           {std::pair{1.0, 1.0}, {1e6, 1.0}, {1e-4, 1.0}, {1.0, 1e-6}, {1.0, 1e5}}) {
        const Market changed = oracle::restated(market, money, quantity);
        const Equilibrium equilibrium = solve(changed);
        EXPECT_LT(optimality_error(changed, equilibrium), 1e-9)
            << firms << " " << money << " " << quantity << ": " << equilibrium.result.message;
        EXPECT_LE(equilibrium.result.iterations, 17);
      }
    }
  }
}

/// Tables that use every column: price takers, plants, equalities, caps, very flat and very steep costs.
Market motley_market(Random& random) {
  const auto number = [&](double low, double high) { return std::to_string(random.uniform(low, high)); };
  const auto sometimes = [&](const std::string& text, const std::string& otherwise) {
    return random.integer(0, 2) == 0 ? text : otherwise;
  };
  std::string demand = "commodity,scale,elasticity,intercept,slope\n";
  std::string supply =
      "firm,commodity,unit_cost,cost_scale,cost_elasticity,previous,change_cost,max,conduct\n";
  std::string limits = "firm,limit,min,max,0,1,2\n";
  std::string plants = "firm,plant,capacity,marginal_cost\n";
  for (int j = 0; j < 3; ++j) {
    demand += std::to_string(j) + (random.integer(0, 1) == 0
                                       ? "," + number(100, 1e4) + "," + number(1.05, 3) + ",,\n"
                                       : ",,," + number(5, 200) + "," + number(0.01, 2) + "\n");
  }
  for (Index i = random.integer(1, 12); i > 0; --i) {
    const std::string firm = std::to_string(i) + ",";
    const std::string conduct = sometimes("0", sometimes(number(0, 1), "1"));
    for (int j = 0; j < 3; ++j) {
      supply += firm + std::to_string(j) + "," + std::to_string(random.integer(1, 20)) + "," +
                sometimes(",", number(0.1, 10) + "," + sometimes(number(0.2, 8), number(0.5, 2)));
      supply += "," + sometimes(number(0, 50) + "," + number(0, 10), ",") + "," +
                sometimes(number(5, 50), "") + "," + conduct + "\n";
    }
    limits += sometimes(firm + "size,," + number(20, 100) + ",1,1,1\n", "") +
              sometimes(firm + "ramp,-2,2,,1,-1\n", "") + sometimes(firm + "mix,0,0,1,-2,\n", "");
    for (Index k = random.integer(-3, 4); k > 0; --k)
      plants +=
          firm + std::to_string(k) + "," + number(1, 30) + "," + std::to_string(random.integer(0, 30)) + "\n";
  }
  return market_of(demand, supply, limits, plants);
}

TEST(RandomMarkets, WithEveryColumnAreSolvedAndPassTheCheck) {
  for (int seed = 0; seed < 400; ++seed) {
    Random random(seed);
    const Market market = motley_market(random);
    const Equilibrium equilibrium = solve(market);
    EXPECT_LT(optimality_error(market, equilibrium), 1e-9)
        << "seed " << seed << ": " << equilibrium.result.message;
    const Verdict verdict = check(market, equilibrium.result.x);
    EXPECT_TRUE(verdict.holds) << "seed " << seed
                               << (verdict.breaches.empty() ? "" : ": " + verdict.breaches[0].what);
  }
}

TEST(Markets, PriceTakersFollowTheMeritOrder) {
  const Market market =
      market_of("commodity,intercept,slope\npower,100,1", "firm,conduct\nA,0\nB,0", "",
                "firm,plant,capacity,marginal_cost\nA,peak,50,45\nA,base,30,10\nB,mid,20,30\nB,dear,99,46");
  const Equilibrium equilibrium = solve(market);
  EXPECT_LT(distance(equilibrium.result.x, Vector{{35, 20}}), 1e-8);
  EXPECT_NEAR(equilibrium.hhi[0], 1e4 * (35 * 35 + 20 * 20) / (55 * 55), 1e-5);
}

TEST(Markets, ThousandsOfCappedPriceTakersTakeFewIterations) {
  Random random(1);
  std::string supply = "firm,unit_cost,max,conduct\n";
  for (int firm = 0; firm < 3000; ++firm) {
    supply += std::to_string(firm) + "," + std::to_string(random.uniform(1, 100)) + "," +
              std::to_string(random.uniform(1, 100)) + ",0\n";
  }
  const Market market = market_of("commodity,scale,elasticity\na,1e5,0.3\nb,5e6,1.5\n", supply);
  const Equilibrium equilibrium = solve(market);
  EXPECT_LT(optimality_error(market, equilibrium), 1e-9);
  EXPECT_LE(equilibrium.result.iterations, 25);
}

TEST(Markets, APriceOfZeroAndAProhibitiveCostAreOrdinary) {
  const Equilibrium glut =
      solve(market_of("commodity,intercept,slope\nsun,30,0.7", "firm,conduct,unit_cost\nA,0,0\nB,1,1e15"));
  ASSERT_TRUE(glut.result.solved()) << glut.result.message;
  EXPECT_LT(distance(glut.result.x, Vector{{30 / 0.7, 0}}), 1e-9);
}

TEST(Markets, AHandMadeMarketIsValidated) {
  Market market = murphy();
  market.supply[3].commodity = 7;
  EXPECT_THAT([&] { solve(market); }, refuses("supply[3]"));
  market = market_of("commodity,intercept,slope\npower,100,1", "firm,conduct\nA,0\nB,0", "",
                     "firm,plant,capacity,marginal_cost\nA,a,5,1\nB,b,5,2");
  market.supply[1].min = 6;
  EXPECT_THAT([&] { solve(market); }, refuses("supply[1] has a min or a max that its plants do not allow"));
  market.plants[0].marginal_cost = std::nan("");
  EXPECT_THAT([&] { solve(market); }, refuses("plants[0]"));
}

TEST(PassThrough, MatchesFiniteDifferences) {
  Market market = academic();
  market.demand[1] = {.intercept = 60, .slope = 0.1};
  Random random(1);
  const PassThrough::Causes change{random.vector(15), Vector{{30, 0.5, -20}}};
  const auto moved = [&](double step) {
    Market other = market;
    for (Index i = 0; i < 15; ++i) other.supply[i].unit_cost += step * change.unit_costs[i];
    for (Index j = 0; j < 3; ++j)
      (j == 1 ? other.demand[j].intercept : other.demand[j].scale) += step * change.demand[j];
    return solve(other, {.tolerance = 1e-14});
  };
  PassThrough response(market, moved(0));
  EXPECT_EQ(response.regularity(), Regularity::regular);
  const PassThrough::Effects expected{(moved(1e-4).result.x - moved(-1e-4).result.x) / 2e-4,
                                      (moved(1e-4).prices - moved(-1e-4).prices) / 2e-4};
  EXPECT_LT(distance(response.forward(change).quantities, expected.quantities), 1e-7);
  EXPECT_LT(distance(response.forward(change).prices, expected.prices), 1e-7);
  const PassThrough::Effects weight{random.vector(15), random.vector(3)};
  const PassThrough::Causes gradient = response.reverse(weight);
  EXPECT_NEAR(gradient.unit_costs.dot(change.unit_costs) + gradient.demand.dot(change.demand),
              weight.quantities.dot(expected.quantities) + weight.prices.dot(expected.prices), 1e-7);
}

TEST(PassThrough, TheMarginalPriceTakerPassesOnAllOfItsCost) {
  const Market market =
      market_of("commodity,intercept,slope\npower,100,1", "firm,conduct,unit_cost\nA,0,40\nB,1,10");
  PassThrough response(market, solve(market));
  EXPECT_EQ(response.regularity(), Regularity::regular);
  EXPECT_NEAR(response.forward({Vector{{1, 0}}, Vector{{0}}}).prices[0], 1, 1e-9);
}

}  // namespace
}  // namespace semistar::test
