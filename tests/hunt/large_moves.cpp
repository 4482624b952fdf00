// Inelastic demand, with limits, subsidies, costs of change, contracts and mergers. Revenue is then not
// concave, and only a search over each owner's true profits tells an equilibrium from a stationary point.
#include "tables.hpp"

namespace semistar::hunt {
namespace {

constexpr double least_gain = 1e-5;  // Of all that consumers spend.
constexpr double rounding = 1e-12;
constexpr int goods = 2;

struct Firm {
  std::array<double, goods> cost{};
  double capacity = 0;
  double previous = 0;
  double change_cost = 0;
  double contracted = 0;
  double conduct = 1;
  double least_sum = 0;
};

struct Industry {
  std::array<double, goods> scale{};
  std::array<double, goods> elasticity{};
  std::vector<Firm> firms;
  bool is_merged = false;  // The first two.
  double quantity = 1;     // The units.
  double price = 1;

  [[nodiscard]] double price_at(int good, double total) const {
    return std::pow(scale.at(good) / total, 1 / elasticity.at(good));
  }
};

Industry draw_industry(Draw& draw) {
  Industry market;
  market.quantity = draw.units(1)[0];
  market.price = draw.units(1)[0];
  market.firms.resize(draw.integer(2, 4));
  market.is_merged = market.firms.size() > 2 && draw.chance(0.4);
  for (int good = 0; good < goods; ++good) {
    market.scale.at(good) = draw.uniform(1, 3);
    market.elasticity.at(good) = draw.uniform(0.25, 1.1);
  }
  for (Firm& firm : market.firms) {
    const bool is_large = &firm < &market.firms[market.is_merged ? 2 : 1];
    for (double& cost : firm.cost) cost = draw.chance(0.1) ? draw.uniform(-1, 0) : draw.uniform(0.1, 1);
    firm.capacity = is_large ? draw.uniform(1.5, 4) : draw.chance(0.1) ? 1e12 : draw.uniform(0.02, 1);
    if (firm.capacity > 4) firm.cost = {draw.uniform(0.5, 3), draw.uniform(0.5, 3)};
    firm.conduct = is_large || draw.chance(0.4) ? 1 : 0;
    if (is_large && draw.chance(0.6)) firm.least_sum = draw.uniform(0.3, 1.5) * firm.capacity;
    if (is_large && draw.chance(0.2)) firm.contracted = draw.uniform(0, 1);
    if (draw.chance(0.7)) continue;
    firm.previous = draw.uniform(0, std::min(firm.capacity, 4.0));
    firm.change_cost = draw.uniform(0, 3);
  }
  return market;
}

Tables tables_of(const Industry& market, Dress dress) {
  const double q = market.quantity;
  const double p = market.price;
  const char* place = dress == Dress::other_heading ? "node" : "commodity";
  Tables tables{
      {"demand", fmt::format("{},scale,elasticity\n", place)},
      {"supply", fmt::format("firm,{},unit_cost,conduct,previous,change_cost{}\n", place, ",contracted")},
      {"plants", fmt::format("firm,plant,{},capacity,marginal_cost{}\n", place,
                             dress == Dress::tax_of_zero ? ",co2" : "")},
      {"limits", "firm,limit,min,g0,g1\n"}};
  for (int good = 0; good < goods; ++good)
    tables["demand"] +=
        fmt::format("g{},{},{}\n", good, market.scale.at(good) * q * std::pow(p, market.elasticity.at(good)),
                    market.elasticity.at(good));
  for (std::size_t k = 0; k < market.firms.size(); ++k) {
    const Firm& firm = market.firms[k];
    for (int good = 0; good < goods; ++good) {
      tables["supply"] += fmt::format("f{},g{},0,{},{},{},{}\n", k, good, firm.conduct, firm.previous * q,
                                      firm.change_cost * p, firm.contracted * q);
      tables["plants"] += fmt::format("f{},p{},g{},{},{}{}\n", k, k, good, firm.capacity * q,
                                      firm.cost.at(good) * p, dress == Dress::tax_of_zero ? ",1" : "");
    }
    tables["limits"] += fmt::format("f{},sum{},{},1,1\n", k, k, firm.least_sum * q);
  }
  if (dress == Dress::tax_of_zero) tables["caps"] = "cap,price\nco2,0\n";
  if (market.is_merged) tables["settings"] = "setting,value\nmerge,\"f0,f1\"\n";
  return tables;
}

using Outputs = std::vector<std::array<double, goods>>;  // By firm, in natural units.

/// Of the firms from `first` to before `end`. −∞ if they break a limit.
double profit_of(const Industry& market, const Outputs& x, std::size_t first, std::size_t end,
                 const std::array<double, goods>& prices) {
  double profit = 0;
  for (std::size_t k = first; k < end; ++k) {
    const Firm& firm = market.firms[k];
    if (x[k][0] + x[k][1] < firm.least_sum * (1 - 1e-8)) return -infinity;
    for (int good = 0; good < goods; ++good) {
      const double made = x[k].at(good);
      if (made < 0 || made > firm.capacity * (1 + 1e-8)) return -infinity;
      profit += (made - firm.contracted) * prices.at(good) - made * firm.cost.at(good) -
                firm.change_cost * std::abs(made - firm.previous);
    }
  }
  return profit;
}

/// The largest gain that a random search finds, as a share of what consumers spend. Its moves are of all
/// lengths.
double largest_gain(const Industry& market, const Outputs& x, Draw& draw) {
  constexpr int tries = 400;
  const auto prices_at = [&](const Outputs& outputs) {
    std::array<double, goods> prices{};
    for (int good = 0; good < goods; ++good) {
      double total = 0;
      for (const auto& own : outputs) total += own.at(good);
      prices.at(good) = market.price_at(good, total);
    }
    return prices;
  };
  const auto prices = prices_at(x);
  double spending = 0;
  for (const auto& own : x) spending += own[0] * prices[0] + own[1] * prices[1];
  double largest = 0;
  for (std::size_t first = 0, end = 0; first < x.size(); first = end) {
    end = first == 0 && market.is_merged ? 2 : first + 1;
    const double now = profit_of(market, x, first, end, prices);
    if (!std::isfinite(now)) return infinity;
    for (int k = 0; k < tries; ++k) {
      Outputs other = x;
      const double length = k % 2 == 0 ? 1 : std::pow(10, draw.uniform(-3, 0));
      for (std::size_t firm = first; firm < end; ++firm) {
        auto& own = other[firm];
        const auto cut = static_cast<int>(draw.integer(0, 1));
        const double most = std::min(market.firms[firm].capacity, 8.0);
        for (double& made : own)
          made += draw.chance(0.3)
                      ? 0
                      : length * (most * std::pow(draw.uniform(0, 1), k % 3 == 0 ? 8 : 1) - made);
        own.at(1 - cut) = std::max(own.at(1 - cut), market.firms[firm].least_sum - own.at(cut));
      }
      const double then =
          profit_of(market, other, first, end, market.firms[first].conduct > 0 ? prices_at(other) : prices);
      if (std::isfinite(then)) largest = std::max(largest, (then - now) / spending);
    }
  }
  return largest;
}

std::string fault_of(const Industry& market, const Solved& solved, Draw& draw) {
  if (!solved.found.solved()) return {};
  const Market stated = solved.network.market();
  Outputs x(market.firms.size());
  for (Index i = 0; i < std::ssize(stated.supply); ++i)
    x[market.is_merged ? stated.members[i] : stated.supply[i].firm].at(stated.supply[i].commodity) =
        solved.point().quantities[i] / market.quantity;
  for (auto& own : x) {
    for (double& made : own) made = std::abs(made) < rounding ? 0 : made;
  }
  const double gain = largest_gain(market, x, draw);
  return gain > least_gain ? fmt::format("solved, but a firm gains {:.2g} of the spending", gain)
                           : std::string(solved.disagreement());
}

}  // namespace

Trial try_large_moves(Draw& draw) {
  const Industry market = draw_industry(draw);
  const Solved plain(tables_of(market, Dress::plain), draw);
  // Whether there is an equilibrium is not known, so these count in no share of unsolved problems.
  Trial trial{market.is_merged ? "market, inelastic, merged" : "market, inelastic", false, plain.found.status,
              plain.found.message, fault_of(market, plain, draw)};
  if (!trial.fault.empty()) return trial;
  const Dress dress = draw.chance(0.5) ? Dress::tax_of_zero : Dress::other_heading;
  const Solved dressed(tables_of(market, dress), draw);
  if (dressed.found.status != plain.found.status ||
      (plain.found.solved() && !dressed.point().prices.isApprox(plain.point().prices, 1e-9)))
    trial.fault = fmt::format("the answer changes with {}", dress_names.at(static_cast<int>(dress)));
  if (!trial.fault.empty() || draw.chance(plain.found.status == Status::no_equilibrium ? 0 : 0.7))
    return trial;
  // A cap that never binds sends the market to the other assembler.
  Tables capped = tables_of(market, Dress::tax_of_zero);
  capped["caps"] = fmt::format("cap,max\nco2,{}\n", 1e4 * market.quantity);
  const Solved sparse(capped, draw);
  if (!sparse.found.solved() || sparse.point().cap_prices[0] > 0) return trial;
  trial.fault = fault_of(market, sparse, draw);
  if (trial.fault.empty() && plain.found.status == Status::no_equilibrium)
    trial.fault = "no equilibrium, but it has one";
  return trial;
}

}  // namespace semistar::hunt
