#include "network/period_rows.hpp"

#include <fmt/core.h>

#include "network/outlook.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

// A strategic firm has a *markup* m in each zone, or in bilateral trade at each node. Its row is
// m·Σ1/|slope| = sales − contracted, and the firm values a unit at the price less conduct·m.
class PeriodRows {
 public:
  PeriodRows(Game& game, Game::Purpose purpose)
      : game_(game),
        model_(game.model),
        topology_(*game.model.topology),
        rows_(game.conditions),
        period_(game.periods.back()),
        market_(period_.market),
        slots_(game.slots.emplace_back()),
        t_(static_cast<int>(game.periods.size()) - 1),
        weight_(period_.hours / game.unit_of_time),
        parameters_(game.model),
        is_differentiating_(purpose == Game::Purpose::differentiating),
        guesses_(guess_prices(period_, topology_)) {}

  void add() {
    for (const Store& store : model_.stores) stores_at_.push_back(model_.supply_of(store, period_));
    add_nodes();
    add_lines();
    for (Index i = 0; i < std::ssize(market_.supply); ++i) model_.is_bilateral ? add_seller(i) : join_pool(i);
    for (const Contract& contract : period_.contracts) add_contract(contract);
    add_outputs();
    add_stores();
    add_limits();
    for (int c = 0; c < std::ssize(model_.caps); ++c) add_cap(c);
  }

 private:
  void depends(int row, Index parameter, double slope) {
    if (is_differentiating_) game_.dependence.emplace_back(row, parameter, slope);
  }

  int add_duty(Duty::Kind kind, int unknown, int index = -1) {
    game_.duties.push_back({kind, unknown, t_, index});
    return unknown;
  }

  void add_nodes() {
    for (auto* list : {&slots_.balances, &slots_.prices, &slots_.consumption, &slots_.curves})
      list->assign(model_.node_count(), -1);
    for (int n = 0; n < model_.node_count(); ++n) {
      if (model_.is_bilateral) {
        // The firms' own balances imply that of an island's first node, from which transport is priced.
        const bool is_first = topology_.islands[topology_.island_of[n]][0] == n;
        slots_.balances[n] = add_duty(Duty::physics, is_first ? rows_.add_price(0, 0) : rows_.add_price());
        if (period_.consumers[n].kind != Consumers::none) add_consumers(n);
      } else {
        add_consumers(n);
        slots_.balances[n] = slots_.prices[n];
      }
    }
  }

  void add_consumers(int n) {
    const Consumers& consumers = period_.consumers[n];
    const Market::Demand& curve = consumers.curve;
    const int price = slots_.prices[n] =
        add_duty(Duty::balance, rows_.add_price(consumers.kind == Consumers::isoelastic ? 0 : -infinity), n);
    if (consumers.kind == Consumers::fixed) {
      rows_.add_constant(price, -weight_ * consumers.quantity);
      depends(price, parameters_.first_demand + n, -weight_ * consumers.multiplier);
    } else if (consumers.kind == Consumers::isoelastic) {
      slots_.curves[n] = static_cast<int>(rows_.curves().demands.size());
      rows_.curves().demands.push_back({price, weight_ * curve.scale, curve.elasticity});
      game_.guesses.emplace_back(price, guesses_[topology_.island_of[n]]);
    } else if (consumers.kind == Consumers::linear) {
      const int total = slots_.consumption[n] =
          rows_.add_amount(takes_what_firms_bring(n) ? -infinity : 0, infinity, -weight_ * curve.intercept);
      rows_.add_entry(total, total, weight_ * curve.slope);
      rows_.couple(total, price, -weight_);
      depends(total, parameters_.first_demand + n, -weight_);
    }
  }

  /// Then the price stays on the curve where nothing is consumed, as in a market of commodities.
  [[nodiscard]] bool takes_what_firms_bring(int n) const {
    return model_.is_bilateral || (topology_.islands[topology_.island_of[n]].size() == 1 &&
                                   std::none_of(model_.stores.begin(), model_.stores.end(),
                                                [n](const Store& s) { return s.node == n; }));
  }

  void add_lines() {
    slots_.first_flow = rows_.size();
    for (const Line& line : model_.lines) {
      const int flow = rows_.add_amount(-line.reverse_capacity, line.capacity, 0, {0, weight_ * line.cost});
      rows_.couple(flow, slots_.balances[line.to], weight_);
      rows_.couple(flow, slots_.balances[line.from], -weight_);
    }
    for (const auto& loop : topology_.loops) {
      const int price = add_duty(Duty::physics, rows_.add_price());
      for (const auto& [line, reactance] : loop)
        rows_.couple(slots_.first_flow + line, price, weight_ * reactance);
    }
  }

  /// Σ1/|slope| over some nodes.
  struct Softness {
    double of_linear = 0;
    bool has_curves = false;

    [[nodiscard]] bool is_inelastic() const { return of_linear == 0 && !has_curves; }
    [[nodiscard]] bool gives_power() const { return !is_inelastic() && of_linear < infinity; }
  };

  [[nodiscard]] Softness softness_of(std::span<const int> nodes) const {
    Softness softness;
    for (const int n : nodes) {
      softness.has_curves = softness.has_curves || slots_.curves[n] >= 0;
      if (slots_.curves[n] < 0) softness.of_linear += period_.consumers[n].softness(0);
    }
    return softness;
  }

  const Softness& softness_of_zone(int zone) {
    if (zone_softness_.empty()) {
      for (const std::vector<int>& nodes : topology_.zones) zone_softness_.push_back(softness_of(nodes));
    }
    return zone_softness_[zone];
  }

  int add_markup(std::span<const int> nodes, const Softness& softness) {
    const int markup = rows_.add_price();
    rows_.add_entry(markup, markup, weight_ * softness.of_linear);
    for (const int n : softness.has_curves ? nodes : std::span<const int>()) {
      if (slots_.curves[n] >= 0) rows_.curves().softnesses.push_back({markup, slots_.curves[n]});
    }
    return markup;
  }

  void refuse_if_active(Index i, std::string_view where) const {
    const Market::Supply& s = market_.supply[i];
    const Interval range = quantity_range(s, plants_of(market_, i));
    if (range.low == range.high && std::find(stores_at_.begin(), stores_at_.end(), i) == stores_at_.end())
      return;
    model_.refuse(
        "supply", period_.supply_rows[i], period_.number,
        fmt::format("firm {} is strategic, but {} has no elastic demand, so it could ask any price; give the "
                    "firm a conduct of 0, or the demand an elasticity",
                    in_quotes(model_.names->firms[s.firm]), where));
  }

  void join_pool(Index i) {
    const Market::Supply& s = market_.supply[i];
    const int zone = topology_.zone_of[s.commodity];
    if (s.conduct == 0) return;
    const Softness& softness = softness_of_zone(zone);
    if (softness.is_inelastic())
      refuse_if_active(i, fmt::format("the zone of {}", model_.named_node(s.commodity)));
    if (softness.gives_power() && !own_prices_.contains({s.firm, zone}))
      own_prices_[{s.firm, zone}] = add_markup(topology_.zones[zone], softness);
  }

  // In each island, what a firm sells equals what it makes.
  void add_seller(Index i) {
    const int firm = market_.supply[i].firm;
    const int island = topology_.island_of[market_.supply[i].commodity];
    const bool is_new = !own_prices_.contains({firm, island});
    if (is_new) own_prices_[{firm, island}] = add_duty(Duty::physics, rows_.add_price());
    for (const int n : topology_.islands[island]) {
      if (slots_.prices[n] < 0) continue;
      if (period_.consumers[n].quantity != 0 && period_.conduct_at(firm, n, topology_) > 0)
        refuse_if_active(i, model_.named_node(n));
      if (is_new) add_sale(firm, n, own_prices_[{firm, island}]);
    }
  }

  void add_sale(int firm, int n, int own_balance) {
    const int sale = rows_.add_amount(0, infinity, 0);
    slots_.sales.push_back({firm, n, sale});
    rows_.couple(sale, slots_.prices[n], weight_);
    rows_.couple(sale, slots_.balances[n], -weight_);
    rows_.couple(sale, own_balance, -weight_);
    const double conduct = period_.conduct_at(firm, n, topology_);
    const Softness softness = softness_of({&n, 1});
    if (conduct == 0 || !softness.gives_power()) return;
    if (softness.has_curves) return feel(sale, add_markup({&n, 1}, softness), conduct, 1);
    rows_.add_entry(sale, sale, weight_ * conduct / softness.of_linear);
  }

  void feel(int amount, int markup, double conduct, double sign) {
    rows_.add_entry(amount, markup, sign * weight_ * conduct);
    rows_.add_entry(markup, amount, -sign * weight_);
  }

  // In bilateral trade it raises the marginal revenue at each of the zone's nodes by as much as in a pool.
  void add_contract(const Contract& contract) {
    const auto& [firm, zone, amount] = contract;
    if (!model_.is_bilateral) {
      const auto markup = own_prices_.find({firm, zone});
      if (markup != own_prices_.end()) rows_.add_constant(markup->second, weight_ * amount);
      return;
    }
    const Softness& softness = softness_of_zone(zone);
    if (!softness.gives_power()) return;
    const int markup = softness.has_curves ? add_markup(topology_.zones[zone], softness) : -1;
    if (markup >= 0) rows_.add_constant(markup, weight_ * amount);
    for (const Slots::Sale& sale : slots_.sales) {
      if (sale.firm != firm || topology_.zone_of[sale.node] != zone) continue;
      const double slope = weight_ * period_.conduct_at(firm, sale.node, topology_);
      markup >= 0 ? rows_.add_entry(sale.unknown, markup, slope)
                  : rows_.add_constant(sale.unknown, -slope * amount / softness.of_linear);
    }
  }

  /// The amount is part of the firm's net output at the supply's node.
  void deliver(int amount, const Market::Supply& s, double sign) {
    rows_.couple(amount, slots_.balances[s.commodity], sign * weight_);
    const auto& area_of = model_.is_bilateral ? topology_.island_of : topology_.zone_of;
    const auto own = own_prices_.find({s.firm, area_of[s.commodity]});
    if (own == own_prices_.end()) return;
    model_.is_bilateral ? rows_.couple(amount, own->second, sign * weight_)
                        : feel(amount, own->second, s.conduct, sign);
  }

  void add_outputs() {
    slots_.first_plant = rows_.size();
    for (const Market::Plant& plant : market_.plants)
      rows_.add_amount(0, plant.capacity, weight_ * plant.marginal_cost);
    int next_plant = slots_.first_plant;
    for_each_supply(market_, [&](Index i, Plants plants) {
      const Market::Supply& s = market_.supply[i];
      const auto count_as_output = [&](int amount) {
        rows_.add_constant(amount, weight_ * s.unit_cost);
        depends(amount, parameters_.cost(s.firm, s.commodity), weight_);
        deliver(amount, s, 1);
      };
      const bool is_plain_sum =
          !plants.empty() && !has_rising_cost(s) && s.change_cost == 0 && s.min <= 0 && s.max == infinity;
      const int total = slots_.totals.emplace_back(is_plain_sum ? -1 : add_total(s, plants));
      const int link = total >= 0 && !plants.empty() ? add_duty(Duty::physics, rows_.add_price()) : -1;
      if (total >= 0) count_as_output(total);
      if (link >= 0) rows_.couple(total, link, -weight_);
      for (const int end = next_plant + static_cast<int>(plants.size()); next_plant < end; ++next_plant)
        link >= 0 ? rows_.couple(next_plant, link, weight_) : count_as_output(next_plant);
    });
  }

  int add_total(const Market::Supply& s, Plants plants) {
    // A bound that the plants imply only makes the prices of both ambiguous. But a curve needs them, as it
    // may be vertical at 0 and soar beyond the capacity.
    const Interval range = quantity_range(s, plants);
    const bool is_curved = has_rising_cost(s) && s.cost_elasticity != 1;
    const double low = plants.empty() || s.min > 0 || is_curved ? range.low : -infinity;
    const bool looks_back =
        t_ > 0 && period_.supply_in(game_.periods[t_ - 1], &s - market_.supply.data()) >= 0;
    const int total = rows_.add_amount(low, is_curved ? range.high : std::max(low, s.max), 0,
                                       {s.previous, looks_back ? 0 : weight_ * s.change_cost});
    rows_.add_rising_cost(total, s, weight_);
    if (is_curved)
      game_.guesses.emplace_back(total, std::clamp(rows_.unit(total) / 2, range.low, range.high));
    return total;
  }

  void add_stores() {
    slots_.first_store = rows_.size();
    for (std::size_t k = 0; k < model_.stores.size(); ++k) {
      const Store& store = model_.stores[k];
      const int charge = rows_.add_amount(0, store.power, 0);
      const int discharge = rows_.add_amount(0, store.power, weight_ * store.marginal_cost);
      const int level = rows_.add_amount(0, store.energy, 0);
      const int stock = add_duty(Duty::physics, rows_.add_price());
      rows_.couple(charge, stock, -weight_ * store.efficiency);
      rows_.couple(discharge, stock, weight_);
      rows_.couple(level, stock, 1 / game_.unit_of_time);
      deliver(charge, market_.supply[stores_at_[k]], -1);
      deliver(discharge, market_.supply[stores_at_[k]], 1);
    }
  }

  void add_limits() {
    using Entry = decltype(LinearConstraints::rows)::InnerIterator;
    for (int r = 0; r < std::ssize(market_.limits); ++r) {
      const LinearConstraints& limits = *market_.limit_rows;
      double size = 0;
      for (Entry entry(limits.rows, r); entry; ++entry) size = std::max(size, std::abs(entry.value()));
      if (size == 0) size = 1;
      const int price =
          add_duty(Duty::limit, rows_.add_range(limits.lower[r] / size, limits.upper[r] / size), r);
      slots_.limits.push_back({price, size});
      for (Entry entry(limits.rows, r); entry; ++entry)
        slots_.for_parts(market_, entry.col(),
                         [&](int part) { rows_.couple(part, price, entry.value() / size); });
    }
  }

  void add_cap(int c) {
    const Cap& cap = model_.caps[c];
    Slots::Scaled slot{-1, 1};
    if (cap.max < infinity) slot = cap.is_over_all && t_ > 0 ? game_.slots[0].caps[c] : add_price_of_cap(c);
    slots_.caps.push_back(slot);
    for (int k = 0; k < period_.uses.cols(); ++k) {
      const double use = weight_ * period_.uses(c, k);
      if (slot.unknown >= 0) {
        rows_.couple(slots_.first_plant + k, slot.unknown, -use / slot.size);
      } else {
        rows_.add_constant(slots_.first_plant + k, use * cap.tax);
        depends(slots_.first_plant + k, parameters_.first_cap + c, use);
      }
    }
  }

  // Its row is scaled to the size of one plant's output.
  Slots::Scaled add_price_of_cap(int c) {
    const Cap& cap = model_.caps[c];
    const double use = period_.uses.row(c).lpNorm<Eigen::Infinity>();
    const double size = (use > 0 ? use : 1) * (cap.is_over_all ? model_.period_count() : 1);
    const int price = rows_.add_price(0);
    game_.duties.push_back({Duty::cap, price, cap.is_over_all ? -1 : t_, c});
    rows_.add_constant(price, cap.max / (game_.unit_of_time * size));
    depends(price, parameters_.first_cap + c, 1 / (game_.unit_of_time * size));
    return {price, size};
  }

  Game& game_;
  const Network::Model& model_;
  const Topology& topology_;
  Conditions& rows_;
  const Period& period_;
  const Market& market_;
  Slots& slots_;
  int t_;
  double weight_;
  Parameters parameters_;
  bool is_differentiating_;
  Vector guesses_;                       // Of prices, by island.
  std::vector<int> stores_at_;           // Each one's supply.
  std::vector<Softness> zone_softness_;  // Found on first use.
  // In a pool, each firm's markup in a zone. In bilateral trade, the price of its balance in an island.
  std::map<std::pair<int, int>, int> own_prices_;
};

}  // namespace

void add_period_rows(Game& game, Game::Purpose purpose) { PeriodRows(game, purpose).add(); }

}  // namespace semistar::detail
