#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

/// The nodes, their consumers and their balances.
class DemandComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const Model& model = stage.model;
    const Topology& topology = *model.topology;
    stage.prices.assign(model.node_count(), -1);
    stage.balances = stage.prices;
    for (int n = 0; n < model.node_count(); ++n) {
      const std::vector<int>& island = topology.islands[topology.island_of[n]];
      if (!model.is_bilateral) {
        // Where only the firms bring anything, the price stays on the curve even if nothing is consumed.
        stage.balances[n] = stage.prices[n] =
            stage.statement.consume(n, island.size() == 1 && !model.nodes[n].is_drawn_from &&
                                           stage.period.consumers[n].quantity == 0);
        continue;
      }
      // The firms' own balances imply that of an island's first node, from which transport is priced.
      stage.balances[n] =
          stage.statement.add({nobody,
                               n,
                               island[0] == n ? Interval{-infinity, infinity} : Interval{0, 0},
                               stage.period.hours,
                               {"what is left over at"},
                               {&fields::transport_prices, n}});
      if (stage.period.consumers[n].kind != Consumers::none)
        stage.prices[n] = stage.statement.consume(n, stage.period.consumers[n].is_one_curve());
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.prices.setConstant(model.node_count(), std::numeric_limits<double>::quiet_NaN());
    point.totals.setZero(model.node_count());
    fields::unserved.shape(point, model.has_price_caps ? model.node_count() : 0);
    point.transport_prices.setZero(model.is_bilateral ? model.node_count() : 0);
  }

  void complete(const Model& model, const Period& period, NetworkPoint& point) const override {
    for (int n = 0; n < model.node_count(); ++n) {
      if (period.consumers[n].kind != Consumers::linear)
        point.totals[n] = period.consumers[n].wanted_at(point.prices[n]);
    }
    if (model.has_price_caps) point.totals -= fields::unserved.in(point);
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    tables.push_back({"prices",
                      [&model](const Period&) { return model.node_count(); },
                      {{model.place, model.names->commodities, [](const Period&, Index n) { return n; }}},
                      {{"price", &fields::prices},
                       {"total", &fields::totals},
                       {"hhi", nullptr, [](const Outcome& o, Index n) { return o.books.hhi[n]; }}}});
    if (model.is_bilateral) tables.back().columns.push_back({"transport_price", &fields::transport_prices});
    if (model.has_price_caps) tables.back().columns.push_back({"unserved", &fields::unserved});
    tables.push_back(
        {"welfare",
         [](const Period&) { return 1; },
         {},
         {{"consumer_surplus", nullptr,
           [](const Outcome& o, Index) { return finite_or_empty(o.books.welfare.consumer_surplus); }},
          {"profit", nullptr, [](const Outcome& o, Index) { return o.books.welfare.profit; }},
          {"congestion_rent", nullptr,
           [](const Outcome& o, Index) { return o.books.welfare.congestion_rent; }},
          {"cap_revenue", nullptr, [](const Outcome& o, Index) { return o.books.welfare.cap_revenue; }},
          {"welfare", nullptr,
           [](const Outcome& o, Index) { return finite_or_empty(o.books.welfare.sum()); }}},
         false});
  }
};

}  // namespace

const Component& demand_component() {
  static const DemandComponent component;
  return component;
}

}  // namespace semistar::detail
