#include "market/best_reply.hpp"

#include <algorithm>

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "core/subspace.hpp"
#include "market/choice.hpp"
#include "market/existence.hpp"

namespace semistar {
namespace detail {
namespace {

/// The firm's own problem, whose multipliers price its limits.
Result solve_alone(const std::vector<Choice>& choices, const Vector& x,
                   std::shared_ptr<LinearConstraints> limits, double tolerance) {
  const Index size = x.size();
  PiecewiseLinear cost;
  for (const Choice& choice : choices) choice.add_to(cost);
  const auto by_choice = [&](const Vector& z, double (Choice::*formula)(double) const) {
    return Vector(Vector::NullaryExpr(size, [&](Index j) { return -(choices[j].*formula)(z[j]); }));
  };
  const MapPtr map = make_map([&](const Vector& z) { return by_choice(z, &Choice::margin); },
                              [&](const Vector& z) -> Jacobian {
                                return DiagonalPlusTotals{
                                    by_choice(z, &Choice::margin_slope), Vector::Zero(size),
                                    Eigen::VectorXi::LinSpaced(size, 0, static_cast<int>(size) - 1), size};
                              });
  const Problem problem{map, piecewise_linear(std::move(cost), std::move(limits))};
  Result reply = solve(problem, x, {.tolerance = tolerance, .max_iterations = 300, .threads = 1});
  if (reply.solved()) return reply;
  // Any multipliers give a valid bound, and those of the best point a tighter one than none.
  Vector gradient(size);
  Context context;
  if (!map->evaluate(reply.x, gradient, context) || !gradient.allFinite()) return reply;
  ProxPoint prox;
  try {
    prox.compute(*problem.term, {reply.x, gradient, by_choice(reply.x, &Choice::margin_slope)}, context);
    if (prox.multipliers.allFinite()) reply.multipliers = prox.multipliers;
  } catch (const std::runtime_error&) {  // Then the limits go without prices.
    return reply;
  }
  return reply;
}

/// The best of the moves of a single quantity that keep the limits.
double best_single_move(const std::vector<Choice>& choices, const Vector& x,
                        const LinearConstraints& limits) {
  const Vector values = limits.rows * x;
  const SparseMatrix by_column = limits.rows;
  double best = 0;
  for (Index j = 0; j < x.size(); ++j) {
    Interval room{-infinity, infinity};
    for (SparseMatrix::InnerIterator entry(by_column, j); entry; ++entry) {
      const double to_lower = (limits.lower[entry.row()] - values[entry.row()]) / entry.value();
      const double to_upper = (limits.upper[entry.row()] - values[entry.row()]) / entry.value();
      room = {std::max(room.low, x[j] + std::min(to_lower, to_upper)),
              std::min(room.high, x[j] + std::max(to_lower, to_upper))};
    }
    best = std::max(best, choices[j].best_gain(0, room));
  }
  return best;
}

double gain_within_limits(const std::vector<Choice>& choices, const Vector& x,
                          const std::shared_ptr<LinearConstraints>& limits, double tolerance) {
  const Result reply = solve_alone(choices, x, limits, tolerance);
  const Vector prices = reply.multipliers.size() > 0 ? reply.multipliers : Vector::Zero(limits->rows.rows());
  const Vector shadow = limits->rows.transpose() * prices;
  const Vector values = limits->rows * x;
  double bound = 0;
  for (Index r = 0; r < prices.size(); ++r) {
    if (prices[r] != 0) bound += prices[r] * ((prices[r] > 0 ? limits->upper : limits->lower)[r] - values[r]);
  }
  double reached = 0;
  for (Index j = 0; j < x.size(); ++j) {
    bound += choices[j].best_gain(shadow[j]);
    reached += choices[j].gain(reply.x[j]);
  }
  if (std::all_of(choices.begin(), choices.end(), [](const Choice& c) { return c.is_concave(); }))
    return bound;
  // Without concavity the bound has a gap, so only moves that are really found count.
  return std::min(bound, std::max(reached, best_single_move(choices, x, *limits)));
}

}  // namespace

BestReplies::BestReplies(const Market& market, const Vector& quantities, double tolerance)
    : market_(market),
      x_(quantities),
      tolerance_(tolerance),
      totals_(totals_of(market, quantities)),
      prices_(totals_.size()) {
  const auto firms = static_cast<double>(std::max<std::size_t>(1, market.names->firms.size()));
  typical_quantity_ = totals_of(market, quantities.cwiseAbs()) / firms;
  for (Index j = 0; j < totals_.size(); ++j) {
    prices_[j] = price_at(market.demand[j], totals_[j]).value;
    if (prices_[j] == infinity) continue;
    // Where nothing is made, the demand curve tells what is a mere speck.
    if (const Market::Demand& demand = market.demand[j]; !demand.is_isoelastic() && demand.slope > 0)
      typical_quantity_[j] =
          std::max(typical_quantity_[j], 1e-9 * std::abs(demand.intercept) / demand.slope / firms);
    const double price = std::max(std::abs(prices_[j]), 1e-4 * std::abs(market.demand[j].intercept));
    largest_price_ = std::max(largest_price_, price);
    mean_turnover_ += price * typical_quantity_[j];
  }
  if (market.limit_rows) limit_values_ = market.limit_rows->rows * quantities;
}

std::vector<Verdict::Breach> BestReplies::breaches() const {
  std::vector<Verdict::Breach> found;
  const auto test = [&](int firm, std::string_view kind, const std::string& name, double value,
                        Interval range, double size) {
    const bool low = value < range.low - tolerance_ * size;
    if (!low && value <= range.high + tolerance_ * size) return;
    found.push_back({firm, fmt::format("{} \"{}\" is {:.10g}, {} {:.10g}", kind, name, value,
                                       low ? "below its minimum of" : "above its maximum of",
                                       low ? range.low : range.high)});
  };
  Vector size(x_.size());
  for (Index i = 0; i < x_.size(); ++i) {
    const Market::Supply& s = market_.supply[i];
    size[i] = std::max(std::abs(x_[i]), 1e-3 * typical_quantity_[s.commodity]);
    test(s.firm, "its output of", market_.names->commodities[s.commodity], x_[i],
         quantity_range(s, plants_of(market_, i)), size[i]);
  }
  for (Index r = 0; r < std::ssize(market_.limits); ++r) {
    const auto& [rows, lower, upper] = *market_.limit_rows;
    test(market_.limits[r].firm, "limit", market_.names->limits[market_.limits[r].name], limit_values_[r],
         {lower[r], upper[r]}, rows.row(r).cwiseAbs().dot(size));
  }
  return found;
}

Verdict::Gain BestReplies::gain_of(int firm) const {
  const auto [first, count] = entries_of(market_.supply, firm);
  const auto [first_limit, limit_count] = entries_of(market_.limits, firm);
  Verdict::Gain result{firm};
  double turnover = 0;
  std::vector<Choice> choices;
  for (Index i = first; i < first + count; ++i) {
    const int j = market_.supply[i].commodity;
    if (prices_[j] == infinity) return {firm, 0, infinity, true};
    choices.emplace_back(market_, i, x_[i], totals_[j], tolerance_ * largest_price_);
    const Account account = account_of(market_, i, x_[i], prices_);
    result.profit += account.profit();
    turnover += std::abs(account.revenue);
  }
  if (limit_count == 0 || count == 0) {
    for (const Choice& choice : choices) result.gain += choice.best_gain(0);
  } else {
    const auto& [rows, lower, upper] = *market_.limit_rows;
    const auto limits = std::make_shared<LinearConstraints>(
        LinearConstraints{rows.block(first_limit, first, limit_count, count),
                          lower.segment(first_limit, limit_count), upper.segment(first_limit, limit_count)});
    result.gain = gain_within_limits(choices, x_.segment(first, count), limits,
                                     std::max(1e-300, 1e-4 * tolerance_ * largest_price_));
  }
  result.matters = !(result.gain <= tolerance_ * std::max(turnover, mean_turnover_));
  result.gain = std::max(result.gain, 0.0);
  return result;
}

}  // namespace detail

Verdict check(const Market& market, const Vector& quantities, double tolerance, int threads) {
  detail::validate(market);
  detail::require_size("quantities", quantities.size(), std::ssize(market.supply));
  detail::require_finite("quantities", quantities);
  detail::require(tolerance > 0 && tolerance < infinity, "tolerance is {}, but must be finite and above 0",
                  tolerance);
  const detail::BestReplies replies(market, quantities, tolerance);
  Verdict verdict;
  verdict.breaches = replies.breaches();
  std::vector<bool> in_breach(market.names->firms.size());
  for (const Verdict::Breach& breach : verdict.breaches) in_breach[breach.firm] = true;
  for (const Market::Supply& s : market.supply) {
    if (!in_breach[s.firm] && (verdict.gains.empty() || verdict.gains.back().firm != s.firm))
      verdict.gains.push_back({s.firm});
  }
  Context context(threads);
  const Index firms = std::ssize(verdict.gains);
  detail::for_ranges(context, firms, std::clamp<Index>(quantities.size() / 500, 1, detail::max_ranges),
                     [&](detail::Range r) {
                       for (Index k = r.begin; k < r.end; ++k) {
                         detail::heed_limits();
                         verdict.gains[k] = replies.gain_of(verdict.gains[k].firm);
                       }
                     });
  const Vector totals = detail::totals_of(market, quantities);
  for (Index j = 0; j < totals.size(); ++j) {
    if (market.demand[j].is_isoelastic() && totals[j] <= 0) {
      verdict.breaches.push_back({-1, fmt::format("commodity \"{}\" has no price at a total of {:g}",
                                                  market.names->commodities[j], totals[j])});
    }
  }
  verdict.holds = verdict.breaches.empty() && std::none_of(verdict.gains.begin(), verdict.gains.end(),
                                                           [](const Verdict::Gain& g) { return g.matters; });
  if (!verdict.holds) return verdict;
  // On the way to an infinite price, every gain becomes small beside the turnover.
  auto lack = detail::evident_lack_of_equilibrium(market);
  if (!lack) lack = detail::mere_limit_of_equilibrium(market, quantities);
  if (lack) verdict.breaches.push_back({-1, std::move(*lack)});
  verdict.holds = !lack;
  return verdict;
}

}  // namespace semistar
