#include "report/findings/supply_curve.hpp"

#include <utility>

#include "report/chart.hpp"

namespace semistar::detail {
namespace {

using Step = SupplyCurve::Step;

constexpr double shown_share = 1.7;  // Of consumption: how far the chart reaches.
constexpr std::size_t most_steps = 1500;
constexpr int cost_classes = 300;  // For more steps than that.
constexpr Index all_slices = 600;  // Into which the rising costs of a zone are cut, together.

/// Cuts a supply into steps of nearly equal cost.
void add_steps(const Outcome& outcome, Index i, double reach, Index slices, std::vector<Step>& steps) {
  const Market::Supply& s = outcome.market.supply[i];
  const Plants plants = plants_of(outcome.market, i);
  double top = 0;
  const auto add = [&](double cost, double amount, bool is_running) {
    amount = std::min({amount, s.max - top, reach});
    const Index count = has_rising_cost(s) ? slices : 1;
    for (Index k = 0; k < count && amount > 0; ++k) {
      const double width = amount / static_cast<double>(count);
      steps.push_back(
          {s.unit_cost + cost + rising_marginal_cost(s, top + width / 2), width, s.firm, is_running});
      top += width;
    }
  };
  const auto add_plant = [&](const Outcome::Running& plant, double from, double to, bool is_running) {
    from = std::max(from, 0.0);
    const Index count = plant.slope > 0 ? slices : 1;
    const double width = std::min(to - from, reach) / static_cast<double>(count);
    for (Index k = 0; k < count; ++k)
      add(plant.cost + plant.slope * (from + width * (static_cast<double>(k) + 0.5)), width, is_running);
  };
  if (plants.empty()) {
    const double x = std::max(outcome.point.quantities[i], 0.0);
    const double margin = std::max(0.0, shown_share * outcome.unit_value(i) - s.unit_cost);
    add(0, x, true);
    add(0, has_rising_cost(s) ? s.cost_scale * std::pow(margin, s.cost_elasticity) - x : infinity, false);
  }
  outcome.for_plants(plants, [&](const Outcome::Running& plant) { add_plant(plant, 0, plant.output, true); });
  outcome.for_plants(
      plants, [&](const Outcome::Running& plant) { add_plant(plant, plant.output, plant.capacity, false); });
}

void pool_steps(std::vector<Step>& steps, double price) {
  const double width =
      shown_share * std::max(std::abs(price), std::numeric_limits<double>::min()) / cost_classes;
  std::vector<Step> pooled(std::size_t{8} * cost_classes + 2,
                           {0, 0, -1, false});  // Twice as far, either way.
  for (const Step& step : steps) {
    const double rank = std::clamp(std::floor(step.cost / width), -2.0 * cost_classes, 2.0 * cost_classes);
    Step& sum = pooled[2 * static_cast<std::size_t>(rank + 2 * cost_classes) + (step.is_running ? 0 : 1)];
    sum = {(rank + 0.5) * width, sum.amount + step.amount, -1, step.is_running};
  }
  std::erase_if(pooled, [](const Step& step) { return step.amount == 0; });
  steps = std::move(pooled);
}

}  // namespace

void SupplyCurve::add(const Outcome& outcome, Index number) {
  Vector by_zone = Vector::Zero(outcome.zone_count());
  for (int n = 0; n < outcome.point.prices.size(); ++n)
    by_zone[outcome.zone_of(n)] +=
        outcome.point.totals[n] > 0 ? outcome.point.prices[n] * outcome.point.totals[n] : 0;
  int chosen = 0;
  if (!(by_zone.maxCoeff(&chosen) > spending)) return;
  *this = {by_zone[chosen], number, outcome.model.topology->zone_names[chosen], 0, 0, {}, {}};
  for (int n = 0; n < outcome.point.prices.size(); ++n) {
    if (outcome.zone_of(n) != chosen) continue;
    consumption += std::max(outcome.point.totals[n], 0.0);
    consumers.push_back(outcome.period.consumers[n]);
  }
  for (const Bid& bid : outcome.model.bids) {
    if (outcome.zone_of(bid.node) == chosen)
      bids.push_back(
          {outcome.period.at(bid.quantity), outcome.period.at(bid.price), outcome.period.at(bid.slope)});
  }
  if (!(consumption > 0)) return;
  price = spending / consumption;
  const std::vector<Market::Supply>& supply = outcome.market.supply;
  const auto is_here = [&](const Market::Supply& s) { return outcome.zone_of(s.commodity) == chosen; };
  const Index slices = std::clamp<Index>(
      all_slices / std::max<Index>(1, std::count_if(supply.begin(), supply.end(), is_here)), 1, 20);
  for (Index i = 0; i < std::ssize(supply); ++i) {
    if (is_here(supply[i])) add_steps(outcome, i, shown_share * consumption, slices, steps);
  }
  if (steps.size() > most_steps) return pool_steps(steps, price);
  std::sort(steps.begin(), steps.end(), [](const Step& a, const Step& b) {
    return std::tuple(a.cost, !a.is_running, a.firm) < std::tuple(b.cost, !b.is_running, b.firm);
  });
}

std::string SupplyCurve::svg(const std::vector<int>& firms, std::string_view x_title,
                             std::string_view y_title) const {
  Chart chart{std::string(x_title), std::string(y_title)};
  const double right = shown_share * consumption;
  double top = shown_share * std::abs(price);
  for (const Step& step : steps) top = std::max(top, step.is_running ? step.cost : 0);
  double left = 0;
  for (const Step& step : steps) {
    if (left >= right) break;
    const auto k = std::find(firms.begin(), firms.end(), step.firm) - firms.begin();
    const double from = std::exchange(left, std::min(left + step.amount, right));
    chart.bars.push_back({from, left, std::min(step.cost, top),
                          k < std::ssize(firms) ? palette.at(k) : other_colour, !step.is_running});
  }
  Chart::Line demand{.name = "demand", .colour = "#1d2330"};
  constexpr int points = 200;
  for (int k = 0; k <= points; ++k) {
    const double at = top * k / points;
    double amount = 0;
    for (const Consumers& c : consumers) amount += c.quantity_at(at);
    for (const auto& [most, first_price, slope] : bids)
      amount += at < first_price ? std::min(most, (first_price - at) / slope) : 0;
    if (!(amount >= 0 && amount <= right)) continue;
    demand.x.push_back(amount);
    demand.y.push_back(at);
  }
  chart.lines = {std::move(demand),
                 {.name = "price and consumption",
                  .x = {0, consumption, consumption},
                  .y = {price, price, 0},
                  .colour = "#c1121f",
                  .is_dashed = true}};
  return chart.svg();
}

}  // namespace semistar::detail
