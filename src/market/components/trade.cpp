#include <fmt/core.h>

#include "market/components/component.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

/// How one firm's outputs reach consumers.
class FirmsTrade {
 public:
  FirmsTrade(Stage& stage, Index first, Index end)
      : stage_(stage),
        topology_(*stage.model.topology),
        firm_(stage.market.supply[first].firm),
        first_(first),
        end_(end) {
    for (Index i = first; i < end && !stage.market.contracted.empty(); ++i)
      contracted_[topology_.zone_of[stage.market.supply[i].commodity]] += stage.market.contracted[i];
  }

  void state() {
    for (Index i = first_; i < end_; ++i)
      stage_.outlets[i - stage_.first_supply] = stage_.model.is_bilateral ? join_sellers(i) : join_pool(i);
  }

 private:
  [[nodiscard]] double contracted_in(int zone) const {
    return contracted_.contains(zone) ? contracted_.at(zone) : 0;
  }

  [[nodiscard]] double conduct_at(int node) const {
    return stage_.conduct_of(firm_, stage_.period.conduct_at(firm_, node, topology_));
  }

  [[nodiscard]] bool has_demand(const std::vector<int>& nodes, Consumers::Kind least) const {
    return std::any_of(nodes.begin(), nodes.end(), [&](int n) {
      const Consumers& consumers = stage_.period.consumers[n];
      return consumers.kind >= least || consumers.bid_softness > 0 || consumers.is_capped();
    });
  }

  int join_pool(Index i) {
    const Market::Supply& s = stage_.market.supply[i];
    const int zone = topology_.zone_of[s.commodity];
    const std::vector<int>& nodes = topology_.zones[zone];
    if (stage_.conduct_of(firm_, s.conduct) == 0)
      return outlets_.contains(zone) ? outlets_[zone] : position_of_others(zone);
    if (outlets_.contains(zone) && outlets_[zone] >= 0) return outlets_[zone];
    // In an island where nobody buys, there is no price to ask.
    if (!has_demand(nodes, Consumers::linear) &&
        has_demand(topology_.islands[topology_.island_of[s.commodity]], Consumers::fixed))
      refuse_if_active(i, fmt::format("the zone of {}", stage_.model.named_node(s.commodity)));
    return outlets_[zone] = stage_.statement.add_position(firm_, nodes, contracted_in(zone), false);
  }

  /// An output without a conduct still counts among the sales that the firm's others have in the zone.
  int position_of_others(int zone) {
    for (Index k = first_; k < end_ && topology_.zones[zone].size() > 1; ++k) {
      const Market::Supply& s = stage_.market.supply[k];
      if (stage_.conduct_of(firm_, s.conduct) > 0 && topology_.zone_of[s.commodity] == zone)
        return join_pool(k);
    }
    return topology_.zones[zone].size() > 1 ? outlets_[zone] = -1 : -1;
  }

  // In each island, what a firm sells equals what it makes.
  int join_sellers(Index i) {
    const int island = topology_.island_of[stage_.market.supply[i].commodity];
    const std::vector<int>& nodes = topology_.islands[island];
    const bool is_new = !outlets_.contains(island);
    if (is_new)
      outlets_[island] = stage_.statement.add({firm_,
                                               nodes[0],
                                               {0, 0},
                                               stage_.period.hours,
                                               {"what it makes and does not sell in the island of"}});
    for (const int n : nodes) {
      if (stage_.prices[n] < 0) continue;
      if (stage_.period.consumers[n].quantity != 0 && !has_demand({n}, Consumers::linear) &&
          conduct_at(n) > 0)
        refuse_if_active(i, stage_.model.named_node(n));
      if (is_new) add_sale(n, outlets_[island]);
    }
    return outlets_[island];
  }

  void add_sale(int n, int own_balance) {
    Statement& statement = stage_.statement;
    const int sale = statement.decide({firm_,
                                       n,
                                       {0, infinity},
                                       0,
                                       {&fields::sales, Index{n} * stage_.model.firm_count() + firm_},
                                       {"its sale at"}});
    statement.enter(sale, stage_.prices[n], 1);
    statement.enter(sale, stage_.balances[n], -1);
    statement.enter(sale, own_balance, -1);
    const double conduct = conduct_at(n);
    if (conduct == 0) return;
    const int zone = topology_.zone_of[n];
    const std::vector<int>& nodes = topology_.zones[zone];
    const bool is_whole_zone = nodes.size() == 1;
    const std::span<const int> here(&*std::lower_bound(nodes.begin(), nodes.end(), n), 1);
    if (const int own = statement.add_position(firm_, here, is_whole_zone ? contracted_in(zone) : 0, true);
        own >= 0)
      statement.sell(sale, own, conduct, 1, true);
    if (is_whole_zone || contracted_in(zone) == 0) return;
    // A contract raises the marginal revenue at each of the zone's nodes by as much as in a pool.
    if (!hedges_.contains(zone))
      hedges_[zone] = statement.add_position(firm_, nodes, contracted_in(zone), true);
    if (hedges_[zone] >= 0) statement.sell(sale, hedges_[zone], conduct, 1, false);
  }

  void refuse_if_active(Index i, std::string_view where) const {
    const Model& model = stage_.model;
    const Market::Supply& s = stage_.market.supply[i];
    const Interval range = stage_.period.output_range(i, plants_of(stage_.market, i));
    const auto is_here = [&](const Store& store) { return store.firm == firm_ && store.node == s.commodity; };
    const auto ends_here = [&](const Converter& converter) {
      return converter.firm == firm_ &&
             std::any_of(converter.ends.begin(), converter.ends.end(),
                         [&](const Converter::End& end) { return end.node == s.commodity; });
    };
    if (stage_.purpose != Stage::solving ||
        (range.low == range.high && std::none_of(model.stores.begin(), model.stores.end(), is_here) &&
         std::none_of(model.converters.begin(), model.converters.end(), ends_here)))
      return;
    model.refuse(
        "supply", stage_.period.supply_rows[i], stage_.period.number,
        fmt::format("firm {} is strategic, but {} has no elastic demand, so it could ask any price; give the "
                    "firm a conduct of 0, or the demand an elasticity or a price_cap",
                    in_quotes(model.names->firms[firm_]), where));
  }

  Stage& stage_;
  const Topology& topology_;
  int firm_;
  Index first_;
  Index end_;
  std::map<int, double> contracted_;  // By zone, as is the last.
  std::map<int, int> outlets_;        // By zone in a pool, and else by island.
  std::map<int, int> hedges_;
};

/// The pool or bilateral trade, and with them what strategic firms expect of prices.
class TradeComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    stage.outlets.assign(stage.end_supply - stage.first_supply, -1);
    for (Index first = stage.first_supply, end = first; first < stage.end_supply; first = end) {
      while (end < stage.end_supply && stage.market.supply[end].firm == stage.market.supply[first].firm)
        ++end;
      FirmsTrade(stage, first, end).state();
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    if (model.is_bilateral) point.sales.setZero(model.firm_count(), model.node_count());
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (!model.is_bilateral) return;
    const Index firms = model.firm_count();
    tables.push_back(
        {"sales",
         [firms, &model](const Period&) { return firms * model.node_count(); },
         {{"firm", model.names->firms, [firms](const Period&, Index k) { return k % firms; }},
          {model.place, model.names->commodities, [firms](const Period&, Index k) { return k / firms; }}},
         {{"quantity", &fields::sales}},
         true,
         [firms](const Period& p, Index k) { return p.consumers[k / firms].kind != Consumers::none; },
         SideRule::Scope::period,
         true,
         [firms, nodes = model.node_count()](Index row) { return row % nodes * firms + row / nodes; }});
  }
};

}  // namespace

const Component& trade_component() {
  static const TradeComponent component;
  return component;
}

}  // namespace semistar::detail
