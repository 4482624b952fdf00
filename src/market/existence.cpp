#include "market/existence.hpp"

#include <fmt/core.h>

#include "market/best_reply.hpp"
#include "market/model.hpp"

namespace semistar::detail {
namespace {

std::string about(const Market& market, Index commodity, std::string_view cause) {
  return fmt::format("commodity \"{}\" has no equilibrium: {}", market.names->commodities[commodity], cause);
}

enum Pushed : std::uint8_t { up = 1, down = 2 };

/// For each unknown, the directions in which some limit can push it.
std::vector<std::uint8_t> pushes_of_limits(const Market& market) {
  std::vector<std::uint8_t> pushed(market.supply.size());
  for (Index r = 0; r < std::ssize(market.limits); ++r) {
    const auto& [rows, lower, upper] = *market.limit_rows;
    for (std::remove_cvref_t<decltype(rows)>::InnerIterator entry(rows, r); entry; ++entry) {
      if (upper[r] < infinity) pushed[entry.col()] |= entry.value() > 0 ? down : up;
      if (lower[r] > -infinity) pushed[entry.col()] |= entry.value() > 0 ? up : down;
    }
  }
  return pushed;
}

struct Suppliers {
  Index count = 0;
  double largest_shares = 0;  // Σ elasticity/θ: beyond that share, marginal revenue is negative.
  bool all_pay_to_produce = true;
};

}  // namespace

std::optional<std::string> evident_lack_of_equilibrium(const Market& market) {
  const auto is_bounded = [](const Market::Demand& d) { return !d.is_isoelastic() && d.slope > 0; };
  if (std::all_of(market.demand.begin(), market.demand.end(), is_bounded)) return {};
  const std::vector<std::uint8_t> pushed = pushes_of_limits(market);
  std::vector<Suppliers> all(market.demand.size());
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    const Market::Supply& s = market.supply[i];
    const Market::Demand& demand = market.demand[s.commodity];
    if (is_bounded(demand)) continue;
    const Plants plants = plants_of(market, i);
    const Interval range = quantity_range(s, plants);
    if (range.high == infinity && plants.empty() && !has_rising_cost(s) && (pushed[i] & down) == 0) {
      const double cost = s.unit_cost + s.change_cost;
      if (demand.is_isoelastic() ? cost < 0 || (cost == 0 && s.conduct < demand.elasticity)
                                 : cost < demand.intercept) {
        return about(market, s.commodity,
                     fmt::format("firm \"{}\" gains from every further unit, and nothing caps its output; "
                                 "give it a cost or a max",
                                 market.names->firms[s.firm]));
      }
    }
    Suppliers& suppliers = all[s.commodity];
    const double first_cost = s.unit_cost + (plants.empty() ? 0 : plants[0].marginal_cost) +
                              (s.previous > 0 ? -s.change_cost : s.change_cost);
    const bool pays = first_cost > 0 || (first_cost == 0 && has_rising_cost(s));
    suppliers.all_pay_to_produce &= pays && range.low == 0 && (pushed[i] & up) == 0;
    if (range.high <= 0) continue;
    ++suppliers.count;
    suppliers.largest_shares += s.conduct > 0 ? demand.elasticity / s.conduct : infinity;
  }
  for (Index j = 0; j < std::ssize(all); ++j) {
    if (!market.demand[j].is_isoelastic()) continue;
    if (all[j].count == 0) return about(market, j, "no firm can make it, so its price is infinite");
    if (all[j].all_pay_to_produce && all[j].largest_shares <= 1) {
      const std::string who =
          all[j].count == 1 ? "its only supplier gains" : fmt::format("its {} suppliers gain", all[j].count);
      return about(market, j,
                   fmt::format("at an elasticity of {:g}, {} from cutting output ever closer to zero",
                               market.demand[j].elasticity, who));
    }
  }
  return {};
}

std::optional<std::string> runaway_total(const Market& market, const Vector& start_totals,
                                         const Vector& totals, double factor) {
  for (Index j = 0; j < totals.size(); ++j) {
    const auto found = [&](std::string_view trend) {
      return fmt::format("no equilibrium was found for commodity \"{}\": its total output {}",
                         market.names->commodities[j], trend);
    };
    if (market.demand[j].is_isoelastic() && totals[j] * factor <= start_totals[j]) {
      return found("falls toward zero, and its price grows without bound");
    }
    const bool can_grow = market.demand[j].is_isoelastic() || market.demand[j].slope == 0;
    if (can_grow && totals[j] > factor * start_totals[j] && start_totals[j] > 0)
      return found("grows without bound");
  }
  return {};
}

std::optional<std::string> flaw_of_stationary_point(const Market& market, const Equilibrium& point,
                                                    bool paper) {
  for (Index j = 0; paper && j < point.totals.size(); ++j) {
    if (market.demand[j].is_isoelastic() && point.totals[j] < paper_price_floor) {
      return fmt::format(
          "no equilibrium was found for commodity \"{}\": its total of {:.3g} lies below {}, where the "
          "paper's setting replaces the demand curve",
          market.names->commodities[j], point.totals[j], paper_price_floor);
    }
  }
  const auto is_inelastic = [](const Market::Demand& d) { return d.is_isoelastic() && d.elasticity < 1; };
  if (std::none_of(market.demand.begin(), market.demand.end(), is_inelastic)) return {};
  // While marginal revenue is positive, the tangent lies above revenue and a stationary point is a best
  // reply.
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    const Market::Supply& s = market.supply[i];
    const Market::Demand& demand = market.demand[s.commodity];
    if (!is_inelastic(demand) ||
        s.conduct * point.result.x[i] <= demand.elasticity * point.totals[s.commodity])
      continue;
    const Verdict::Gain gain = BestReplies(market, point.result.x, 1e-8).gain_of(s.firm);
    if (gain.matters) {
      return fmt::format(
          "no equilibrium was found for commodity \"{}\": at the stationary point, firm \"{}\" gains from a "
          "large move, as demand is inelastic",
          market.names->commodities[s.commodity], market.names->firms[s.firm]);
    }
  }
  return {};
}

}  // namespace semistar::detail
