#include <array>

#include "core/ranges.hpp"
#include "market/totals/problem.hpp"
#include "platform/kernels.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {
namespace {

struct MarketMemory {
  GroupSums totals;
  std::vector<Price> prices;
  Vector residual_weight;  // By commodity.
  Vector rising_cost;      // (x/K)^(1/δ) at the latest x.
  // The line that stood for the rising cost in the latest Jacobian.
  Eigen::VectorXf line_slope;
  Vector line_intercept;
};

/// Collects powers and takes them in batches, which is several times faster than one by one.
template <class Use>
class PowerBatch {
 public:
  explicit PowerBatch(Use use) : use_(use) {}

  void add(Index i, double base, double exponent) {
    index_[count_] = i;
    base_[count_] = base;
    exponent_[count_] = exponent;
    if (++count_ == capacity) flush();
  }

  /// Calls `use(i, base^exponent)` for what is left.
  void flush() {
    fastest_kernels().power(base_.data(), exponent_.data(), count_);
    for (Index k = 0; k < count_; ++k) use_(index_[k], base_[k]);
    count_ = 0;
  }

 private:
  static constexpr Index capacity = power_batch;
  Use use_;
  Index count_ = 0;
  std::array<Index, capacity> index_;
  std::array<double, capacity> base_;
  std::array<double, capacity> exponent_;
};

// fᵢⱼ = c′ᵢⱼ − πⱼ − θᵢⱼ·(xᵢⱼ − contractedᵢⱼ)·π′ⱼ.
class MarketMap final : public Map {
 public:
  MarketMap(const Market& market, bool paper)
      : demand_(market.demand),
        supply_(market.supply),
        contracted_(market.contracted),
        paper_(paper),
        any_rising_cost_(std::any_of(supply_.begin(), supply_.end(), has_rising_cost)) {
    resize_large(commodity_, std::ssize(supply_));
    for (Index i = 0; i < commodity_.size(); ++i) commodity_[i] = supply_[i].commodity;
  }

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    auto& memory = context.workspace<MarketMemory>();
    if (!find_prices(x, memory, context)) return false;
    resize_large(memory.rising_cost, any_rising_cost_ ? x.size() : 0);
    for_ranges(context, x.size(), [&](Range r) {
      const Price* prices = memory.prices.data();
      const Market::Supply* supply = supply_.data();
      const double* quantity = x.data();
      double* margin = value.data();
      const auto set_margin = [=](Index i) {
        const Market::Supply& s = supply[i];
        margin[i] =
            s.unit_cost - prices[s.commodity].value - s.conduct * quantity[i] * prices[s.commodity].slope;
      };
      if (!any_rising_cost_) {
        for (Index i = r.begin; i < r.end; ++i) set_margin(i);
        return;
      }
      PowerBatch batch([&](Index i, double power) {
        margin[i] += memory.rising_cost[i] = std::copysign(power, quantity[i]);
      });
      for (Index i = r.begin; i < r.end; ++i) {
        set_margin(i);
        if (has_rising_cost(supply[i]))
          batch.add(i, std::abs(quantity[i]) / supply[i].cost_scale, 1 / supply[i].cost_elasticity);
      }
      batch.flush();
    });
    for (Index i = 0; i < std::ssize(contracted_); ++i)
      value[i] += supply_[i].conduct * contracted_[i] * memory.prices[commodity_[i]].slope;
    return true;
  }

  void jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result, Context& context) const override {
    linearize(x, result, context, false);
  }

  void jacobian_after_step(const Vector& x, const Vector& /*value*/, Jacobian& result,
                           Context& context) const override {
    linearize(x, result, context, true);
  }

  [[nodiscard]] bool extends_beyond_bounds() const override { return true; }

  // Each condition is measured against its own price, so that a commodity whose price runs to zero is
  // not solved beside a dear one; the floors stand for rounding.
  double residual_norm(const Vector& x, const Vector& value, const Vector& v,
                       Context& context) const override {
    auto& memory = context.workspace<MarketMemory>();
    double largest = 0;
    for (std::size_t j = 0; j < demand_.size(); ++j) {
      largest = std::max({largest, std::abs(memory.prices[j].value), 1e-4 * std::abs(demand_[j].intercept)});
    }
    memory.residual_weight.resize(std::ssize(demand_));
    for (Index j = 0; j < std::ssize(demand_); ++j) {
      const double price = std::abs(memory.prices[j].value);
      double scale = largest > 0 ? std::max(price, 1e-2 * largest) : 1;
      if (demand_[j].is_isoelastic()) scale = std::min(scale, 1e6 * price);
      memory.residual_weight[j] = 1 / scale;
    }
    return max_of_ranges(context, x.size(), [&](Range r) {
      double worst = 0;
      for (Index i = r.begin; i < r.end; ++i) {
        const int j = commodity_[i];
        worst = std::max(worst, std::abs(v[i]) * memory.residual_weight[j]);
        if (x[i] == memory.totals.sums()[j] && v[i] != 0 && demand_[j].is_isoelastic()) {
          // A monopolist can raise the price until any error looks small beside it.
          const double revenue = memory.prices[j].value + supply_[i].conduct * x[i] * memory.prices[j].slope;
          const double parts = std::abs(revenue) + std::abs(value[i]) + std::abs(supply_[i].unit_cost) +
                               supply_[i].change_cost;
          if (std::abs(v[i]) > 1e-15 * memory.prices[j].value)
            worst = std::max(worst, 1e-4 * std::abs(v[i]) / parts);
        }
      }
      return worst;
    });
  }

 private:
  bool find_prices(const Vector& x, MarketMemory& memory, Context& context) const {
    memory.totals.compute(context, x.size(), std::ssize(demand_), [&](Range r, double* totals) {
      for (Index i = r.begin; i < r.end; ++i) totals[commodity_[i]] += x[i];
    });
    memory.prices.resize(demand_.size());
    for (Index j = 0; j < std::ssize(demand_); ++j) {
      const double total = memory.totals.sums()[j];
      Price& price = memory.prices[j];
      if (paper_ && demand_[j].is_isoelastic() && total < paper_price_floor) {
        const double below = total - paper_price_floor;
        price = price_at(demand_[j], paper_price_floor);
        price.value += below * (price.slope + below * price.curvature / 2);
        price.slope += below * price.curvature;
      } else {
        price = price_at(demand_[j], total);
      }
      if (!std::isfinite(price.value + price.curvature)) return false;
    }
    return true;
  }

  // D = c″ − θπ′ and w = −π′ − θxπ″.
  void linearize(const Vector& x, Jacobian& result, Context& context, bool after_step) const {
    auto& memory = context.workspace<MarketMemory>();
    if (!std::holds_alternative<DiagonalPlusTotals>(result)) result.emplace<DiagonalPlusTotals>();
    auto& j = std::get<DiagonalPlusTotals>(result);
    resize_large(j.diagonal, x.size());
    resize_large(j.weight, x.size());
    resize_large(j.group, x.size());
    j.groups = std::ssize(demand_);
    const bool has_lines = after_step && memory.line_slope.size() == memory.rising_cost.size();
    resize_large(memory.line_slope, memory.rising_cost.size());
    resize_large(memory.line_intercept, memory.rising_cost.size());
    for_ranges(context, x.size(), [&](Range r) {
      for (Index i = r.begin; i < r.end; ++i) {
        const Market::Supply& s = supply_[i];
        const Price& price = memory.prices[s.commodity];
        j.diagonal[i] = -s.conduct * price.slope;
        j.weight[i] = -price.slope - s.conduct * x[i] * price.curvature;
        j.group[i] = s.commodity;
      }
      if (any_rising_cost_) add_cost_slopes(r, x, has_lines, memory, j.diagonal);
    });
    for (Index i = 0; i < std::ssize(contracted_); ++i)
      j.weight[i] += supply_[i].conduct * contracted_[i] * memory.prices[commodity_[i]].curvature;
  }

  // Near zero output the rising cost bends too sharply for its tangent. The last step foresaw a
  // marginal cost, by the old line; the secant to where the curve has that value leads there at once.
  void add_cost_slopes(Range r, const Vector& x, bool has_lines, MarketMemory& memory,
                       Vector& diagonal) const {
    const auto foreseen = [&](Index i) { return memory.line_intercept[i] + memory.line_slope[i] * x[i]; };
    const auto set_slope = [&](Index i, double slope) {
      memory.line_slope[i] = static_cast<float>(std::min(slope, 1e38));
      memory.line_intercept[i] = memory.rising_cost[i] - memory.line_slope[i] * x[i];
      diagonal[i] += slope;
    };
    PowerBatch batch([&](Index i, double power) {
      const double target = foreseen(i);
      const double secant =
          (target - memory.rising_cost[i]) / (std::copysign(supply_[i].cost_scale * power, target) - x[i]);
      set_slope(i, secant > 0 && secant < steepest ? secant : tangent(i, x[i], memory));
    });
    for (Index i = r.begin; i < r.end; ++i) {
      if (!has_rising_cost(supply_[i])) continue;
      const double cost = memory.rising_cost[i];
      if (has_lines && std::abs(foreseen(i) - cost) > 1e-3 * std::abs(cost)) {
        batch.add(i, std::abs(foreseen(i)), supply_[i].cost_elasticity);
      } else {
        set_slope(i, has_lines && x[i] == 0 ? memory.line_slope[i] : tangent(i, x[i], memory));
      }
    }
    batch.flush();
  }

  /// c″, which is unbounded at 0 for δ > 1: there it is taken at 1e-10·K.
  [[nodiscard]] double tangent(Index i, double x, const MarketMemory& memory) const {
    const Market::Supply& s = supply_[i];
    if (x != 0) return std::min(steepest, memory.rising_cost[i] / (s.cost_elasticity * x));
    return rising_marginal_cost(s, 1e-10 * s.cost_scale) / (s.cost_elasticity * 1e-10 * s.cost_scale);
  }

  static constexpr double steepest = 1e100;
  std::span<const Market::Demand> demand_;
  std::span<const Market::Supply> supply_;
  std::span<const double> contracted_;
  Eigen::VectorXi commodity_;  // A copy, for the passes that need nothing else of the supplies.
  bool paper_;
  bool any_rising_cost_;
};

}  // namespace

Problem market_problem(const Market& market, bool paper) {
  Index knots = std::ssize(market.plants);
  for (const Market::Supply& s : market.supply) {
    knots += (s.min > -infinity ? 1 : 0) + (s.max < infinity ? 1 : 0) + (s.change_cost > 0 ? 1 : 0);
  }
  PiecewiseLinear cost;
  cost.reserve(std::ssize(market.supply), knots + (market.plants.empty() ? 0 : std::ssize(market.supply)));
  std::vector<double> graph;
  for_each_supply(market,
                  [&](Index i, Plants plants) { add_cost(market.supply[i], plants, {}, graph, cost); });
  return {market_map(market, paper), market.limit_rows ? piecewise_linear(std::move(cost), market.limit_rows)
                                                       : piecewise_linear(std::move(cost))};
}

MapPtr market_map(const Market& market, bool paper) { return std::make_shared<MarketMap>(market, paper); }

}  // namespace semistar::detail
