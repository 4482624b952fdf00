#include "market/model/firms.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "core/ranges.hpp"
#include "core/require.hpp"

namespace semistar::detail {
namespace {

bool is_index(int index, std::size_t size) { return index >= 0 && std::cmp_less(index, size); }

bool is_sound(const Market::Supply& s) {
  return std::isfinite(s.unit_cost + s.cost_elasticity + s.conduct + s.previous + s.change_cost) &&
         s.cost_scale > 0 && s.cost_elasticity > 0 && s.conduct >= 0 && s.change_cost >= 0 &&
         s.min <= s.max && s.min < infinity && s.max > -infinity;
}

void validate_supply(const Market& market, Index i) {
  const Market::Supply& s = market.supply[i];
  const auto place_of = [&](Index k) {
    return std::tuple(market.supply[k].firm, market.supply[k].commodity, member_of(market, k));
  };
  require(is_index(s.firm, market.names->firms.size()) && is_index(s.commodity, market.demand.size()) &&
              is_sound(s) && std::isfinite(contracted_of(market, i)) &&
              (i == 0 || place_of(i - 1) < place_of(i)),
          "supply[{}] must have valid indices, signs and bounds, and be in order", i);
  if (s.min <= 0 && s.max >= 0) return;
  const Interval range = quantity_range(s, plants_of(market, i));
  require(range.low <= range.high, "supply[{}] has a min or a max that its plants do not allow", i);
}

void validate_plant(const Market& market, Index p) {
  const Market::Plant& plant = market.plants[p];
  require(is_index(plant.supply, market.supply.size()) && is_index(plant.name, market.names->plants.size()) &&
              plant.capacity >= 0 && std::isfinite(plant.marginal_cost) &&
              (p == 0 || std::tie(market.plants[p - 1].supply, market.plants[p - 1].marginal_cost) <=
                             std::tie(plant.supply, plant.marginal_cost)),
          "plants[{}] must have valid indices, a finite cost and a capacity of at least 0, and be in order",
          p);
}

void validate_limit(const Market& market, Index r) {
  const Market::Limit& limit = market.limits[r];
  bool sound = is_index(limit.firm, market.names->firms.size()) &&
               is_index(limit.name, market.names->limits.size()) &&
               (r == 0 || market.limits[r - 1].firm <= limit.firm);
  const auto& rows = market.limit_rows->rows;
  const std::span columns(rows.innerIndexPtr() + rows.outerIndexPtr()[r], rows.row(r).nonZeros());
  if (!columns.empty()) {  // They ascend, and so do their firms.
    sound = sound && market.supply[columns.front()].firm == limit.firm &&
            market.supply[columns.back()].firm == limit.firm;
  }
  require(sound, "limits[{}] must have valid indices, be in order, and bind its own firm alone", r);
}

}  // namespace

Plants plants_of(const Market& market, Index supply) {
  const auto first = std::partition_point(market.plants.begin(), market.plants.end(),
                                          [&](const Market::Plant& plant) { return plant.supply < supply; });
  return {first, std::find_if(first, market.plants.end(),
                              [&](const Market::Plant& plant) { return plant.supply > supply; })};
}

void add_cost(const Market::Supply& supply, Plants plants, PiecewiseLinear::Kink extra,
              std::vector<double>& graph, PiecewiseLinear& cost) {
  const Interval range = quantity_range(supply, plants);
  const auto add_step = [&](double slope, double from) {
    if (!graph.empty() && slope == graph.back()) return;
    if (from > -infinity) graph.push_back(from);
    graph.push_back(slope);
  };
  graph.clear();
  if (range.low > -infinity) graph.push_back(-infinity);
  for_steps(supply, plants, range, [&](double slope, double from, double to) {
    if (from < extra.at) add_step(slope - extra.jump / 2, from);
    if (extra.at < to) add_step(slope + extra.jump / 2, std::max(from, extra.at));
    return true;
  });
  if (range.high < infinity) add_step(infinity, range.high);
  cost.add_graph(graph);
}

void validate(const Market& market, Context context) {
  require(market.names != nullptr, "names is null, but must point to the names");
  const Market::Names& names = *market.names;
  require_size("demand", std::ssize(market.demand), std::ssize(names.commodities));
  for (std::size_t j = 0; j < market.demand.size(); ++j) {
    const Market::Demand& d = market.demand[j];
    require(std::isfinite(d.scale + d.elasticity + d.intercept + d.slope) &&
                (d.is_isoelastic() ? d.scale > 0 : d.slope >= 0),
            "demand[{}] must be finite, with a scale above 0 or a slope of at least 0", j);
  }
  if (!market.members.empty()) require_size("members", std::ssize(market.members), std::ssize(market.supply));
  if (!market.contracted.empty())
    require_size("contracted", std::ssize(market.contracted), std::ssize(market.supply));
  const LinearConstraints* rows = market.limit_rows.get();
  require_size("limit_rows", rows != nullptr ? rows->rows.rows() : 0, std::ssize(market.limits));
  if (!market.limits.empty())
    require_size("a row of limit_rows", rows->rows.cols(), std::ssize(market.supply));
  for_each_index(context, std::ssize(market.plants), [&](Index p) { validate_plant(market, p); });
  for_each_index(context, std::ssize(market.supply), [&](Index i) { validate_supply(market, i); });
  for_each_index(context, std::ssize(market.limits), [&](Index r) { validate_limit(market, r); });
}

Vector totals_of(const Market& market, const Vector& quantities) {
  Vector totals = Vector::Zero(std::ssize(market.demand));
  for (Index i = 0; i < quantities.size(); ++i) totals[market.supply[i].commodity] += quantities[i];
  return totals;
}

}  // namespace semistar::detail
