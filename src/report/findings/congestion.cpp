#include "report/findings/congestion.hpp"

#include <fmt/core.h>

#include <set>

#include "core/disjoint_sets.hpp"
#include "core/largest.hpp"
#include "report/findings/capacities.hpp"

namespace semistar::detail {
namespace {

constexpr double least_line_price = 1e-9;  // Of the largest price. With less, a line does not bind.
constexpr double much_of_the_time = 0.25;
constexpr double often = 0.1;                // Of the time.
constexpr double least_shift_factor = 0.02;  // Operators leave out units that do less for a line.
constexpr double relevant_price = 1.5;       // Of the line's shadow price. Dearer relief does not compete.
constexpr double stiff_line = 1e-6;          // Of the least other reactance, for one of 0.

/// `relief` is by node: how much a unit there eases the line.
void test_relief(const Outcome& outcome, const Vector& capacities, const Vector& relief,
                 double reference_price, ReliefTest& test) {
  const Model& model = outcome.model;
  const double shadow_price = outcome.point.line_prices[test.line] / outcome.period.hours;
  const Vector net = outcome.point.quantities + net_deliveries(model, outcome.period, outcome.point);
  Vector all = Vector::Zero(model.firm_count());
  Vector cheap = all;
  for_each_supply(outcome.market, [&](Index i, Plants plants) {
    const Market::Supply& s = outcome.market.supply[i];
    const double factor = relief[s.commodity];
    if (!(factor >= least_shift_factor)) return;
    const double margin = reference_price + relevant_price * shadow_price * factor - s.unit_cost;
    double within_price = plants.empty() && margin >= 0 ? infinity : 0;
    if (plants.empty() && margin >= 0 && has_rising_cost(s))
      within_price = s.cost_scale * std::pow(margin, s.cost_elasticity);
    outcome.for_plants(plants, [&](const Outcome::Running& plant) {
      if (plant.cost <= margin)
        within_price +=
            plant.slope > 0 ? std::min(plant.capacity, (margin - plant.cost) / plant.slope) : plant.capacity;
    });
    test.need += factor * std::max(net[i], 0.0);
    all[s.firm] += factor * std::max(capacities[i], 0.0);
    cheap[s.firm] +=
        factor * std::max({0.0, outcome.point.quantities[i], std::min(within_price, capacities[i])});
  });
  for_other_sources(outcome, [&](int firm, int node, double most) {
    for (Vector* sums : {&all, &cheap})
      (*sums)[firm] += relief[node] >= least_shift_factor ? relief[node] * std::max(most, 0.0) : 0;
  });
  const auto index_without = [&](const Vector& supplies, std::size_t count, int also) {
    Vector rest = supplies;
    const auto rank = [&](int firm) { return model.is_atomistic(firm) || firm == also ? 0 : supplies[firm]; };
    for (const int firm : largest(rest.size(), count, rank)) rest[firm] = rank(firm) > 0 ? 0 : rest[firm];
    if (also >= 0) rest[also] = 0;
    return rest.sum() / test.need;
  };
  test.index = index_without(all, 3, -1);
  for (int firm = 0; firm < cheap.size(); ++firm) {
    if (cheap[firm] > 0 && !model.is_atomistic(firm))
      test.suppliers.push_back({firm, cheap[firm], index_without(cheap, 2, firm)});
  }
}

}  // namespace

std::vector<bool> congested_lines(const Outcome& outcome) {
  const NetworkPoint& point = outcome.point;
  const double least =
      least_line_price * outcome.period.hours * operators_prices(point).lpNorm<Eigen::Infinity>();
  std::vector<bool> is_congested(point.flows.size());
  for (Index l = 0; l < point.flows.size(); ++l)
    is_congested[l] = point.line_prices[l] > least && point.flows[l] != 0;
  return is_congested;
}

void Congestion::factor_grid(const Model& model) {
  double least = infinity;
  for (const Line& line : model.lines)
    least = line.reactance.value_or(0) != 0 ? std::min(least, std::abs(*line.reactance)) : least;
  susceptances_.setZero(std::ssize(model.lines));
  DisjointSets connected(model.node_count());
  std::vector<Eigen::Triplet<double>> entries;
  for (Index l = 0; l < susceptances_.size(); ++l) {
    const Line& line = model.lines[l];
    if (!line.reactance) continue;
    const double b = susceptances_[l] = *line.reactance != 0 ? least / *line.reactance : 1 / stiff_line;
    connected.join(line.from, line.to);
    entries.insert(entries.end(), {{line.from, line.from, b},
                                   {line.to, line.to, b},
                                   {line.from, line.to, -b},
                                   {line.to, line.from, -b}});
  }
  for (int n = 0; n < model.node_count(); ++n) {
    if (grids_.emplace_back(connected.root_of(n)) == n) entries.emplace_back(n, n, 1);
  }
  SparseMatrix matrix(model.node_count(), model.node_count());
  matrix.setFromTriplets(entries.begin(), entries.end());
  laplacian_ = make_pivoting_factor();
  if (!laplacian_->factor(matrix)) laplacian_ = nullptr;
}

Vector Congestion::shift_factors(const Outcome& outcome, int line, const std::vector<bool>& is_congested) {
  const Model& model = outcome.model;
  const Line& own = model.lines[line];
  Vector factors = Vector::Constant(model.node_count(), std::numeric_limits<double>::quiet_NaN());
  if (own.reactance) {
    if (grids_.empty()) factor_grid(model);
    if (!laplacian_) return factors;
    Vector angles(factors.size());
    laplacian_->solve(Vector::Unit(factors.size(), own.from) - Vector::Unit(factors.size(), own.to), angles,
                      Side::plain);
    for (Index n = 0; n < factors.size(); ++n)
      factors[n] = grids_[n] == grids_[own.from] ? susceptances_[line] * angles[n] : factors[n];
    return factors;
  }
  // The operator sets this flow, so only the side of the line that a node is on counts.
  DisjointSets sides(model.node_count());
  for (std::size_t l = 0; l < model.lines.size(); ++l) {
    const Line& other = model.lines[l];
    if ((other.reactance || !is_congested[l]) && (other.may_carry() || other.may_carry_back()))
      sides.join(other.from, other.to);
  }
  if (sides.root_of(own.from) == sides.root_of(own.to)) return factors;
  for (Index n = 0; n < factors.size(); ++n)
    factors[n] = sides.root_of(n) == sides.root_of(own.from) ? 1
                 : sides.root_of(n) == sides.root_of(own.to) ? 0
                                                             : factors[n];
  return factors;
}

void Congestion::add(const Outcome& outcome, bool tests_relief, Context& context) {
  const Model& model = outcome.model;
  if (model.lines.empty()) return;
  if (hours_ == 0) {
    congested_hours_ = price_gaps_.setZero(std::ssize(model.lines));
    is_elastic_.assign(model.node_count(), true);
  }
  const double hours = outcome.period.hours;
  const Vector& prices = operators_prices(outcome.point);
  const std::vector<bool> is_congested = congested_lines(outcome);
  std::set<int> believed;  // Zones.
  for (const Market::Supply& s : outcome.market.supply) {
    if (s.conduct > 0 && s.firm != model.leader && !model.is_bilateral)
      believed.insert(outcome.zone_of(s.commodity));
  }
  for (int n = 0; n < model.node_count(); ++n)
    is_elastic_[n] = is_elastic_[n] && outcome.period.consumers[n].kind >= Consumers::linear;
  bool is_split = false;
  Vector capacities;
  for (int l = 0; l < price_gaps_.size(); ++l) {
    const Line& line = model.lines[l];
    price_gaps_[l] += hours * std::abs(prices[line.from] - prices[line.to]);
    if (!is_congested[l]) continue;
    congested_hours_[l] += hours;
    is_split = is_split || (outcome.zone_of(line.from) == outcome.zone_of(line.to) &&
                            believed.contains(outcome.zone_of(line.from)));
    if (!tests_relief) continue;
    if (capacities.size() == 0) capacities = capacities_of(outcome, context);
    // A unit is taken to replace one that is spread as the consumption is. Without reactances, it replaces
    // one on the sending side.
    const Eigen::ArrayXd eased =
        shift_factors(outcome, l, is_congested) * (outcome.point.flows[l] > 0 ? -1 : 1);
    const int sender = outcome.point.flows[l] > 0 ? line.from : line.to;
    Eigen::ArrayXd weights = eased.isNaN().select(0, outcome.point.totals.cwiseMax(0));
    const double at_ends = eased[line.from + line.to - sender];
    if (!line.reactance || !((eased < at_ends - least_shift_factor).select(weights, 0).sum() >
                             least_shift_factor * weights.sum()))
      weights = Vector::Unit(weights.size(), sender);
    weights /= weights.sum();
    ReliefTest test{outcome.period.number, l, hours, 0, 0};
    test_relief(outcome, capacities, eased - (weights > 0).select(eased * weights, 0).sum(),
                (weights * prices.array()).sum(), test);
    if (test.need > 0) tests.push_back(std::move(test));
  }
  hours_ += hours;
  split_hours_ += is_split ? hours : 0;
}

// Neighbours with the most alike prices are joined first, but never the two ends of a line that is often
// congested. A part without elastic demand then goes to a neighbour, as no firm could be strategic in it.
std::vector<std::string> Congestion::better_zones(const Model& model) const {
  if (split_share() < much_of_the_time) return {};
  const Topology& topology = *model.topology;
  std::vector<int> inner;
  for (int l = 0; l < price_gaps_.size(); ++l) {
    if (topology.zone_of[model.lines[l].from] == topology.zone_of[model.lines[l].to]) inner.push_back(l);
  }
  std::stable_sort(inner.begin(), inner.end(), [&](int a, int b) { return price_gaps_[a] < price_gaps_[b]; });
  const double least_hours = std::min(often * hours_, congested_hours_(inner).maxCoeff());
  std::vector<std::vector<int>> apart(model.node_count());  // By root: the nodes that it must not take in.
  for (const int l : inner) {
    if (congested_hours_[l] < least_hours) continue;
    apart[model.lines[l].from].push_back(model.lines[l].to);
    apart[model.lines[l].to].push_back(model.lines[l].from);
  }
  DisjointSets zones(model.node_count());
  std::vector<bool> is_elastic = is_elastic_;
  for (const bool is_for_demand : {false, true}) {
    for (const int l : inner) {
      const auto [a, b] = std::minmax({zones.root_of(model.lines[l].from), zones.root_of(model.lines[l].to)});
      const auto is_in_other = [&, other = b](int node) { return zones.root_of(node) == other; };
      if (a == b || (is_for_demand ? is_elastic[a] && is_elastic[b]
                                   : std::any_of(apart[a].begin(), apart[a].end(), is_in_other)))
        continue;
      zones.join(a, b);
      is_elastic[a] = is_elastic[a] || is_elastic[b];
      apart[a].insert(apart[a].end(), apart[b].begin(), apart[b].end());
    }
  }
  std::vector<std::string> names;
  bool is_new = false;
  for (int n = 0; n < model.node_count(); ++n) {
    names.push_back(fmt::format("around {}", model.names->commodities[zones.root_of(n)]));
    is_new = is_new || zones.root_of(n) != topology.zones[topology.zone_of[n]][0];
  }
  return is_new ? names : std::vector<std::string>();
}

}  // namespace semistar::detail
