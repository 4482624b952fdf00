#include <utility>

#include "network/books.hpp"
#include "network/check/agent.hpp"
#include "network/check/scene.hpp"

namespace semistar::detail {
namespace {

/// A firm's own problem over the scene's periods.
class FirmsPlan {
 public:
  FirmsPlan(const Scene& scene, int firm)
      : scene_(scene),
        model_(scene.model),
        topology_(*scene.model.topology),
        firm_(firm),
        agent_(scene.largest, scene.tolerance) {
    for (t_ = 0; t_ < scene.periods.size(); ++t_) add_period();
    link_levels();
  }

  [[nodiscard]] double best_gain() const { return agent_.best_gain(); }

 private:
  /// The firm's net output in a zone, or in bilateral trade in an island.
  struct Position {
    double now = 0;
    double least_conduct = infinity;
    Agent::Terms terms{};
  };

  struct StoreDecisions {
    int charge;
    int discharge;
    int level;
  };

  [[nodiscard]] const Period& period() const { return scene_.periods[t_]; }
  [[nodiscard]] const NetworkPoint& point() const { return scene_.points[t_]; }
  [[nodiscard]] int area_of(int node) const {
    return (model_.is_bilateral ? topology_.island_of : topology_.zone_of)[node];
  }

  /// How much the firm expects one more unit to lower the prices of these nodes.
  [[nodiscard]] double slope_of(std::span<const int> nodes) const {
    double softness = 0;
    for (const int n : nodes) softness += period().consumers[n].softness(point().prices[n]);
    return softness > 0 ? 1 / softness : 0;
  }

  double slope_of_zone(int zone) {
    const auto [known, is_new] = zone_slopes_.try_emplace(zone);
    if (is_new) known->second = slope_of(topology_.zones[zone]);
    return known->second;
  }

  [[nodiscard]] double contracted(int zone) const {
    double sum = 0;
    for (const Contract& contract : period().contracts)
      sum += contract.firm == firm_ && contract.zone == zone ? contract.amount : 0;
    return sum;
  }

  /// Of one more unit of net output.
  double marginal_revenue(const Market::Supply& s) {
    if (model_.is_bilateral) return point().transport_prices[s.commodity];
    const int zone = area_of(s.commodity);
    return point().prices[s.commodity] -
           s.conduct * slope_of_zone(zone) * (positions_[zone].now - contracted(zone));
  }

  void add_period() {
    const auto& supply = period().market.supply;
    const auto [first, count] = entries_of(supply, firm_);
    const Index end = first + count;
    positions_.clear();
    zone_slopes_.clear();
    for (Index i = first; i < end; ++i) {
      Position& position = positions_[area_of(supply[i].commodity)];
      position.now += point().quantities[i];
      position.least_conduct = std::min(position.least_conduct, supply[i].conduct);
    }
    for (Index k = 0; k < point().level.size(); ++k) {
      if (model_.stores[k].firm == firm_)
        positions_[area_of(model_.stores[k].node)].now += point().discharge[k] - point().charge[k];
    }
    earlier_totals_ = std::exchange(totals_, {});
    earlier_plants_ = std::exchange(plants_, {});
    for (Index i = first; i < end; ++i) add_output(i);
    add_limits();
    add_stores();
    for (auto& [area, position] : positions_)
      model_.is_bilateral ? add_sales(area, position) : add_price_effect(area, position);
  }

  [[nodiscard]] std::pair<int, int> key_of(Index supply) const {
    return {period().market.supply[supply].commodity, member_of(period().market, supply)};
  }

  void add_output(Index i) {
    const Market::Supply& s = period().market.supply[i];
    const auto before = earlier_totals_.find(key_of(i));
    const bool looks_back = before != earlier_totals_.end();
    const int total = totals_[key_of(i)] = agent_.add({point().quantities[i],
                                                       {s.min, s.max},
                                                       period().hours,
                                                       marginal_revenue(s) - s.unit_cost,
                                                       0,
                                                       {s.previous, looks_back ? 0 : s.change_cost},
                                                       has_rising_cost(s) ? &s : nullptr});
    positions_[area_of(s.commodity)].terms.emplace_back(total, 1);
    if (looks_back && s.change_cost > 0) {
      const int change = agent_.add({.x = agent_.x(total) - agent_.x(before->second),
                                     .hours = period().hours,
                                     .kink = {0, s.change_cost}});
      agent_.add_rule({{total, 1}, {before->second, -1}, {change, -1}});
    }
    Agent::Terms sum{{total, -1}};
    for (const Market::Plant& plant : plants_of(period().market, i))
      sum.emplace_back(add_plant(plant, s.commodity), 1);
    if (sum.size() > 1) agent_.add_rule(std::move(sum));
  }

  int add_plant(const Market::Plant& plant, int node) {
    const Index k = &plant - period().market.plants.data();
    const int output = plants_[{node, plant.name}] =
        agent_.add({point().dispatch[k],
                    {0, plant.capacity},
                    period().hours,
                    -plant.marginal_cost - period().uses.col(k).dot(point().cap_prices)});
    const auto before = earlier_plants_.find({node, plant.name});
    if (before != earlier_plants_.end() && period().ramps[k] < infinity) {
      const double change = agent_.x(output) - agent_.x(before->second);
      agent_.add_rule({{output, 1}, {before->second, -1}}, -period().ramps[k] - change,
                      period().ramps[k] - change);
    }
    return output;
  }

  void add_limits() {
    const Market& market = period().market;
    const auto [first, count] = entries_of(market.limits, firm_);
    for (Index r = first; r < first + count; ++r) {
      const auto& [rows, lower, upper] = *market.limit_rows;
      Agent::Terms terms;
      for (std::remove_cvref_t<decltype(rows)>::InnerIterator entry(rows, r); entry; ++entry)
        terms.emplace_back(totals_[key_of(entry.col())], entry.value());
      const double now = rows.row(r).dot(point().quantities);
      agent_.add_rule(std::move(terms), lower[r] - now, upper[r] - now);
    }
  }

  void add_stores() {
    const double hours = period().hours;
    for (Index k = 0; k < point().level.size(); ++k) {
      const Store& store = model_.stores[k];
      if (store.firm != firm_) continue;
      const double revenue = marginal_revenue(period().market.supply[model_.supply_of(store, period())]);
      const int charge = agent_.add({point().charge[k], {0, store.power}, hours, -revenue});
      const int discharge =
          agent_.add({point().discharge[k], {0, store.power}, hours, revenue - store.marginal_cost});
      stores_[k].push_back(
          {charge, discharge,
           agent_.add({.x = point().level[k], .range = {0, store.energy}, .hours = hours, .unit = hours})});
      Agent::Terms& terms = positions_[area_of(store.node)].terms;
      terms.insert(terms.end(), {{charge, -1}, {discharge, 1}});
    }
  }

  void link_levels() {
    for (const auto& [k, decisions] : stores_) {
      const Store& store = model_.stores[k];
      for (std::size_t t = 0; t < decisions.size(); ++t) {
        const double hours = scene_.periods[t].hours;
        Agent::Terms terms{{decisions[t].level, 1 / hours},
                           {decisions[t].charge, -store.efficiency},
                           {decisions[t].discharge, 1}};
        if (t > 0 || !store.initial)
          terms.emplace_back((t > 0 ? decisions[t - 1] : decisions.back()).level, -1 / hours);
        agent_.add_rule(std::move(terms));
      }
    }
  }

  // What the firm adds also lowers the price of itself.
  void add_price_effect(int zone, Position& position) {
    const double bend = position.least_conduct * slope_of_zone(zone);
    if (bend == 0) return;
    position.terms.emplace_back(agent_.add({.hours = period().hours, .bend = bend}), -1);
    agent_.add_rule(std::move(position.terms));
  }

  void add_sales(int island, Position& position) {
    for (const int n : topology_.islands[island]) {
      if (period().consumers[n].kind == Consumers::none) continue;
      const int zone = topology_.zone_of[n];
      const double conduct = period().conduct_at(firm_, n, topology_);
      const double bend = conduct * slope_of({&n, 1});
      const double sale = point().sales(firm_, n);
      const double margin = point().prices[n] - point().transport_prices[n] - bend * sale +
                            conduct * slope_of_zone(zone) * contracted(zone);
      position.terms.emplace_back(agent_.add({sale, {0, infinity}, period().hours, margin, bend}), -1);
    }
    agent_.add_rule(std::move(position.terms));
  }

  const Scene& scene_;
  const Network::Model& model_;
  const Topology& topology_;
  int firm_;
  Agent agent_;
  std::size_t t_ = 0;
  std::map<int, Position> positions_;
  std::map<int, double> zone_slopes_;
  std::map<std::pair<int, int>, int> totals_;  // By node and member.
  std::map<std::pair<int, int>, int> earlier_totals_;
  std::map<std::pair<int, int>, int> plants_;  // By node and name.
  std::map<std::pair<int, int>, int> earlier_plants_;
  std::map<Index, std::vector<StoreDecisions>> stores_;
};

}  // namespace

double gain_of_firm(const Scene& scene, int firm) { return FirmsPlan(scene, firm).best_gain(); }

double gain_of_operator(const Scene& scene, std::size_t period) {
  const NetworkPoint& point = scene.points[period];
  const Vector& prices = operators_prices(point);
  Agent agent(scene.largest, scene.tolerance);
  for (Index l = 0; l < point.flows.size(); ++l) {
    const Line& line = scene.model.lines[l];
    agent.add({point.flows[l],
               {-line.reverse_capacity, line.capacity},
               scene.periods[period].hours,
               prices[line.to] - prices[line.from],
               0,
               {0, line.cost}});
  }
  for (const auto& loop : scene.model.topology->loops) {
    Agent::Terms terms;
    for (const auto& [line, reactance] : loop) terms.emplace_back(line, reactance);
    agent.add_rule(std::move(terms));
  }
  return agent.best_gain();
}

}  // namespace semistar::detail
