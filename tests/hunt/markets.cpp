#include <fmt/core.h>

#include "hunt.hpp"
#include "market_oracle.hpp"

namespace semistar::hunt {
namespace {

Market empty_market(int firms, int commodities) {
  Market::Names names{{}, {}, {"plant"}, {"limit"}};
  for (int i = 0; i < firms; ++i) names.firms.push_back(fmt::format("firm {}", i));
  for (int j = 0; j < commodities; ++j) names.commodities.push_back(fmt::format("good {}", j));
  Market market;
  market.names = std::make_shared<Market::Names>(names);
  market.demand.resize(commodities);
  for (int i = 0; i < firms; ++i) {
    for (int j = 0; j < commodities; ++j) market.supply.push_back({.firm = i, .commodity = j});
  }
  return market;
}

/// Each row is an upper limit of the firm of this number.
void set_limits(Market& market, const Matrix& rows, const Vector& upper) {
  for (int firm = 0; firm < rows.rows(); ++firm) market.limits.push_back({firm, 0, firm + 2});
  market.limit_rows = std::make_shared<LinearConstraints>(
      LinearConstraints{rows.sparseView(), Vector::Constant(upper.size(), -infinity), upper});
}

/// Draws outputs and prices, and then the unit costs at which those are an equilibrium.
Market market_with_equilibrium(Draw& draw) {
  const auto firms = static_cast<int>(draw.integer(1, 5));
  const auto commodities = static_cast<int>(draw.integer(1, 3));
  Market market = empty_market(firms, commodities);
  Matrix outputs = draw.matrix(commodities, firms, 0.8).cwiseAbs();
  outputs.col(0) = draw.vector(commodities, 0.2, 1);
  const Vector totals = outputs.rowwise().sum();
  const Vector prices = draw.vector(commodities, 1, 3);
  const bool all_take_prices = draw.chance(0.2);
  Vector slopes(commodities);
  for (int j = 0; j < commodities; ++j) {
    // Revenue is concave at an elasticity of at least 1, and for price takers at any.
    const double elasticity = all_take_prices ? std::pow(10, draw.uniform(-2, 0)) : draw.uniform(1.05, 3);
    slopes[j] = prices[j] / (elasticity * totals[j]);
    market.demand[j] = draw.chance(0.5)
                           ? Market::Demand{totals[j] * std::pow(prices[j], elasticity), elasticity}
                           : Market::Demand{0, 0, prices[j] + slopes[j] * totals[j], slopes[j]};
  }
  const Vector x = outputs.reshaped();
  Matrix rows = Matrix::Zero(draw.integer(0, firms), x.size());
  for (Index r = 0; r < rows.rows(); ++r)
    rows.row(r).segment(r * commodities, commodities) = draw.vector(commodities, 0.2, 1);
  const Vector shadow_prices = 0.3 * draw.matrix(rows.rows(), 1, 0.5).cwiseAbs();
  if (rows.rows() > 0)
    set_limits(market, rows, (rows * x).array() + (shadow_prices.array() == 0).cast<double>());
  const Vector shadow = rows.transpose() * shadow_prices;
  for (int i = 0; i < x.size(); ++i) {
    Market::Supply& s = market.supply[i];
    s.conduct = all_take_prices || draw.chance(0.2) ? 0 : draw.chance(0.7) ? 1 : 0.5;
    double margin = prices[s.commodity] - s.conduct * x[i] * slopes[s.commodity] - shadow[i];
    if (draw.chance(0.4)) {
      s.cost_scale = draw.uniform(2, 10);
      s.cost_elasticity = draw.uniform(0.5, 1.5);
      margin -= std::pow(x[i] / s.cost_scale, 1 / s.cost_elasticity);
    }
    if (draw.chance(0.3)) {
      s.change_cost = draw.uniform(0, 0.2);
      s.previous = draw.chance(0.5) ? x[i] : x[i] / 2;
      margin -= s.previous < x[i] ? s.change_cost : 0;
    }
    if (draw.chance(0.3)) {
      market.plants.push_back({i, 0, 0.1, -0.2});
      market.plants.push_back({i, 0, 2, 0});
      margin += x[i] == 0 ? 0.2 : 0;
    } else if (x[i] > 0 && draw.chance(0.2)) {
      s.max = x[i];
      margin -= 0.1;
    }
    s.unit_cost = margin + (x[i] == 0 ? draw.uniform(0.01, 0.5) : 0);
  }
  return market;
}

/// The firms' largest shares, elasticity/θ, sum to one at most, and one of them has costs. A price taker who
/// could save the market may be shut out by a limit, which hides that from a test of the tables.
Market market_whose_price_soars(Draw& draw) {
  const auto firms = static_cast<int>(draw.integer(1, 4));
  const int idle = draw.chance(0.6) ? 1 : 0;
  Market market = empty_market(idle + firms, 1);
  market.demand[0] = {draw.uniform(1, 10), (draw.chance(0.6) ? 1 : draw.uniform(0.3, 1)) / firms};
  for (Market::Supply& s : market.supply) {
    s.unit_cost = s.firm > idle && draw.chance(0.5) ? 0 : draw.uniform(0.5, 2);
    s.max = draw.chance(0.5) ? 100 : infinity;
    s.conduct = s.firm < idle ? 0 : 1;
  }
  if (idle > 0) set_limits(market, Matrix::Identity(1, idle + firms), Vector::Zero(1));
  return market;
}

/// Firms with free and unlimited output want shares that sum to one or more, and another firm always sells
/// some.
Market market_whose_output_soars(Draw& draw) {
  const auto firms = static_cast<int>(draw.integer(1, 4));
  Market market = empty_market(1 + firms, 1);
  market.demand[0] = {draw.uniform(1, 10), (draw.chance(0.6) ? 1 : draw.uniform(1.1, 2)) / firms};
  market.supply[0].conduct = 0;
  if (draw.chance(0.5)) {
    market.supply[0].max = 1;
  } else {
    set_limits(market, Matrix::Identity(1, 1 + firms), Vector::Ones(1));
  }
  return market;
}

}  // namespace

Trial try_market(Draw& draw) {
  const auto family = std::max<Index>(0, draw.integer(-3, 2));
  const Market natural =
      std::array{market_with_equilibrium, market_whose_price_soars, market_whose_output_soars}.at(family)(
          draw);
  const double quantity = draw.units(1)[0];
  const double price = draw.units(1)[0];
  const Market market = oracle::restated(natural, price * quantity, quantity);
  Options options = draw.options;
  options.tolerance = market_options().tolerance;
  const Vector start =
      draw.chance(0.8) ? Vector() : draw.start(Vector::Constant(std::ssize(market.supply), quantity));
  const Equilibrium found = solve(market, options, start);
  const std::array names{"planted", "no solution: the price soars", "no solution: output soars"};
  Trial trial = judge(std::string("market, ") + names.at(family), family == 0, found.result,
                      oracle::optimality_error(market, found));
  if (!trial.fault.empty()) return trial;
  if (family == 0 && found.result.message.find("has no equilibrium") != std::string::npos)
    trial.fault = "proved to have no equilibrium, but it has one";
  const bool holds = (family > 0 || found.result.solved()) && check(market, found.result.x, 1e-8, 1).holds;
  if (holds != found.result.solved())
    trial.fault = holds ? "check holds, but there is no equilibrium" : "check rejects the solution";
  return trial;
}

}  // namespace semistar::hunt
