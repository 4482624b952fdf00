#include "market/totals/existence.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "market/model/firms.hpp"
#include "terms/polyhedral/constrained.hpp"

namespace semistar::detail {
namespace {

std::string about(const Market& market, Index commodity, std::string_view cause) {
  return fmt::format("commodity \"{}\" has no equilibrium: {}", market.names->commodities[commodity], cause);
}

enum Pushed : std::uint8_t { up = 1, down = 2 };

/// For each unknown, the directions in which some limit can push it. A limit on one alone goes into `bounds`.
std::vector<std::uint8_t> pushes_of_limits(const Market& market, std::map<Index, Interval>& bounds) {
  std::vector<std::uint8_t> pushed(market.supply.size());
  for (Index r = 0; r < std::ssize(market.limits); ++r) {
    const auto& [rows, lower, upper] = *market.limit_rows;
    if (const ConstraintEntry only(rows, r); rows.row(r).nonZeros() == 1 && only.value() != 0) {
      const auto [low, high] = std::minmax({lower[r] / only.value(), upper[r] / only.value()});
      Interval& range = bounds.try_emplace(only.col(), Interval{low, high}).first->second;
      range = {std::max(range.low, low), std::min(range.high, high)};
      continue;
    }
    const int if_positive = (upper[r] < infinity ? down : 0) | (lower[r] > -infinity ? up : 0);
    const int if_negative = (upper[r] < infinity ? up : 0) | (lower[r] > -infinity ? down : 0);
    std::uint8_t* directions = pushed.data();  // A store of a byte could alias the vector itself.
    for (ConstraintEntry entry(rows, r); entry; ++entry)
      directions[entry.col()] |= entry.value() > 0 ? if_positive : if_negative;
  }
  return pushed;
}

/// The marginal cost of a very large output, if it is constant and nothing caps the output.
std::optional<double> cost_without_end(const Market::Supply& s, Plants plants, std::uint8_t pushed) {
  if (s.max < infinity || has_rising_cost(s) || (pushed & down) != 0) return {};
  const auto unlimited = std::find_if(plants.begin(), plants.end(),
                                      [](const Market::Plant& p) { return p.capacity == infinity; });
  if (unlimited == plants.end() && !plants.empty()) return {};
  return s.unit_cost + s.change_cost + (plants.empty() ? 0 : unlimited->marginal_cost);
}

constexpr double share_rounding = 1e-12;  // Ten shares of 0.1 make one.

/// A commodity's suppliers under isoelastic demand. Marginal revenue is zero at a market share of
/// elasticity/θ, which a firm with costs stays below, and a firm with free and unlimited output reaches.
struct Suppliers {
  Index count = 0;
  double largest_shares = 0;
  bool none_is_paid_or_forced = true;
  bool any_pays = false;
  bool all_pay = true;

  Index free_count = 0;
  double free_shares = 0;
  bool none_buys = true;
  bool another_always_sells = false;

  int latest_firm = -1;
  int latest_free_firm = -1;
  bool all_can_stop = true;
  bool all_are_cournot = true;

  /// An owner's supplies come one after the other, and count as one firm.
  void add(const Market::Supply& s, Plants plants, double elasticity, std::uint8_t pushed, bool has_contract,
           bool is_merged) {
    const Interval range = quantity_range(s, plants);
    const double first_cost = s.unit_cost + (plants.empty() ? 0 : plants[0].marginal_cost) +
                              (s.previous > 0 ? -s.change_cost : s.change_cost);
    all_can_stop &= range.low == 0 && (pushed & up) == 0 && !has_contract;
    none_is_paid_or_forced &= all_can_stop && (first_cost >= 0 || range.high == 0);
    none_buys &= range.low >= 0 && !has_contract;
    if (range.high <= 0) return;
    const double share = s.conduct > 0 ? elasticity / s.conduct : infinity;
    if (std::exchange(latest_firm, s.firm) != s.firm) {
      ++count;
      largest_shares += share;
    }
    all_are_cournot &= s.conduct == 1;
    any_pays |= !is_merged && (first_cost > 0 || has_rising_cost(s));
    all_pay &= first_cost > 0 || has_rising_cost(s);
    if (const std::optional<double> cost = cost_without_end(s, plants, pushed); cost == 0) {
      if (std::exchange(latest_free_firm, s.firm) == s.firm) return;
      ++free_count;
      free_shares += share;
    } else if (!is_merged) {
      another_always_sells |= range.low > 0 || (first_cost <= 0 && (pushed & down) == 0);
    }
  }

  [[nodiscard]] std::optional<std::string> lack(double elasticity) const {
    if (count == 0) return "no firm can make it, so its price is infinite";
    // A sole supplier's revenue has no bound then, whatever it costs to cut output.
    const bool is_endless = count == 1 && all_can_stop && all_are_cournot && elasticity < 1;
    if (is_endless || (none_is_paid_or_forced &&
                       largest_shares < 1 + (any_pays || all_pay ? share_rounding : -share_rounding))) {
      return fmt::format(
          "at an elasticity of {:g}, {} from cutting output ever closer to zero", elasticity,
          count == 1 ? "its only supplier gains" : fmt::format("its {} suppliers gain", count));
    }
    if (none_buys && free_shares > 1 + (another_always_sells ? -share_rounding : share_rounding)) {
      return fmt::format(
          "at an elasticity of {:g}, {} from raising output without end, which is free and unlimited; give a "
          "cost or a max",
          elasticity, free_count == 1 ? "one supplier gains" : fmt::format("{} suppliers gain", free_count));
    }
    return {};
  }
};

/// Σ margin/θ over the firms that are free to move either way. The shares in it sum to one exactly, so it
/// shows what each firm's own margin hides behind the rounding of a huge or a tiny price.
struct JointMargin {
  double inverse_conducts = 0;
  double held_output = 0;  // Of the other firms, and what these have sold ahead.
  double costs = 0;
  double cost_sizes = 0;
  bool has_price_taker = false;

  [[nodiscard]] bool is_off(double elasticity, double price, double total) const {
    constexpr double hidden_share = 1e-3;  // Of the price. Larger terms show in each firm's own condition.
    double gap = inverse_conducts - 1 / elasticity;
    if (std::abs(gap) <= share_rounding * inverse_conducts) gap = 0;
    const double held = held_output / (total * elasticity);
    const double terms = price * (std::abs(gap) + std::abs(held)) + cost_sizes;
    return !has_price_taker && terms <= hidden_share * price * inverse_conducts &&
           std::abs(price * (gap + held) - costs) > 0.5 * terms;
  }
};

std::vector<bool> in_binding_limits(const Market& market, const Vector& x) {
  std::vector<bool> is_bound(market.supply.size());
  for (Index r = 0; r < std::ssize(market.limits); ++r) {
    const auto& [rows, lower, upper] = *market.limit_rows;
    const double value = rows.row(r).dot(x);
    if (std::min(value - lower[r], upper[r] - value) > 1e-6 * rows.row(r).cwiseAbs().dot(x.cwiseAbs()))
      continue;
    for (ConstraintEntry entry(rows, r); entry; ++entry) is_bound[entry.col()] = true;
  }
  return is_bound;
}

}  // namespace

std::optional<std::string> evident_lack_of_equilibrium(const Market& market) {
  const auto is_bounded = [](const Market::Demand& d) { return !d.is_isoelastic() && d.slope > 0; };
  if (std::all_of(market.demand.begin(), market.demand.end(), is_bounded)) return {};
  std::map<Index, Interval> bounds;
  const std::vector<std::uint8_t> pushed = pushes_of_limits(market, bounds);
  std::vector<Suppliers> all(market.demand.size());
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    Market::Supply s = market.supply[i];
    const Market::Demand& demand = market.demand[s.commodity];
    if (is_bounded(demand)) continue;
    const Plants plants = plants_of(market, i);
    if (const auto own = bounds.find(i); own != bounds.end()) {
      s.min = std::max(s.min, own->second.low);
      s.max = std::min(s.max, own->second.high);
      if (const Interval range = quantity_range(s, plants); range.low > range.high)
        return {};  // The solve names the limit.
    }
    if (const std::optional<double> cost = cost_without_end(s, plants, pushed[i])) {
      if (demand.is_isoelastic()
              ? *cost < 0 || (*cost == 0 && s.conduct < demand.elasticity && market.contracted.empty())
              : *cost < demand.intercept) {
        return about(market, s.commodity,
                     fmt::format("firm \"{}\" gains from every further unit, and nothing caps its output; "
                                 "give it a cost or a max",
                                 market.names->firms[s.firm]));
      }
    }
    all[s.commodity].add(s, plants, demand.elasticity, pushed[i], contracted_of(market, i) != 0,
                         end_of_owner(market, i) > i + 1 || (i > 0 && end_of_owner(market, i - 1) > i));
  }
  for (Index j = 0; j < std::ssize(all); ++j) {
    if (!market.demand[j].is_isoelastic()) continue;
    if (const auto cause = all[j].lack(market.demand[j].elasticity)) return about(market, j, *cause);
  }
  return {};
}

std::optional<std::string> mere_limit_of_equilibrium(const Market& market, const Vector& x) {
  // One firm's 1/θ alone is otherwise well above 1/elasticity.
  const auto may_cancel = [&](const Market::Supply& s) {
    const Market::Demand& demand = market.demand[s.commodity];
    return demand.is_isoelastic() && demand.elasticity < 1.01 * s.conduct;
  };
  if (std::none_of(market.supply.begin(), market.supply.end(), may_cancel)) return {};
  const Vector totals = totals_of(market, x);
  const std::vector<bool> is_bound = in_binding_limits(market, x);
  std::vector<JointMargin> margins(market.demand.size());
  Index end = 0;  // Of the supplies of an owner who has been found free to move.
  double held_by_owner = 0;
  for_each_supply(market, [&](Index i, Plants plants) {
    const Market::Supply& s = market.supply[i];
    JointMargin& joint = margins[s.commodity];
    if (i == 0 || end_of_owner(market, i - 1) == i) held_by_owner = 0;
    if (i < end) return;
    if (joint.has_price_taker || joint.inverse_conducts * market.demand[s.commodity].elasticity > 2) return;
    std::optional<double> step_cost;
    for_steps(s, plants, quantity_range(s, plants), [&](double cost, double from, double to) {
      const double slack = 1e-6 * std::abs(x[i]);
      if (from + slack < x[i] && x[i] < to - slack) step_cost = cost;
      return !step_cost;
    });
    if (!step_cost || is_bound[i]) {
      joint.held_output += x[i];
      held_by_owner += x[i] - contracted_of(market, i);
    } else if (s.conduct == 0) {
      joint.has_price_taker = true;
    } else {
      const double cost = (s.unit_cost + *step_cost + rising_marginal_cost(s, x[i])) / s.conduct;
      end = end_of_owner(market, i);
      joint.held_output -= held_by_owner;
      for (Index k = i; k < end; ++k) joint.held_output += contracted_of(market, k);
      joint.inverse_conducts += 1 / s.conduct;
      joint.costs += cost;
      joint.cost_sizes += std::abs(cost);
    }
  });
  for (Index j = 0; j < totals.size(); ++j) {
    const Market::Demand& demand = market.demand[j];
    if (!demand.is_isoelastic() || totals[j] <= 0) continue;
    const double price = price_at(demand, totals[j]).value;
    if (!margins[j].is_off(demand.elasticity, price, totals[j])) continue;
    return fmt::format(
        "no equilibrium was found for commodity \"{}\": at a price of {:.3g} and a total of {:.3g}, the "
        "firms' "
        "conditions only come ever closer to holding",
        market.names->commodities[j], price, totals[j]);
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

}  // namespace semistar::detail
