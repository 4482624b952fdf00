#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

/// A firm's own bounds on sums of its outputs.
class LimitComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    using Entry = decltype(LinearConstraints::rows)::InnerIterator;
    const Market& market = stage.market;
    if (market.limits.empty() || (stage.first_supply == stage.end_supply && !stage.lists_plants)) return;
    const auto [last, count] = stage.lists_plants
                                   ? std::pair(std::ssize(market.limits), Index{0})
                                   : entries_of(market.limits, market.supply[stage.end_supply - 1].firm);
    const LinearConstraints& limits = *market.limit_rows;
    for (Index r = stage.first_supply == 0
                       ? 0
                       : entries_of(market.limits, market.supply[stage.first_supply].firm).first;
         r < last + count; ++r) {
      double size = 0;
      int node = 0;
      for (Entry entry(limits.rows, r); entry; ++entry) {
        if (std::abs(entry.value()) > size) node = market.supply[entry.col()].commodity;
        size = std::max(size, std::abs(entry.value()));
      }
      const double weight = stage.period.hours / (size > 0 ? size : 1);
      const int row = stage.statement.add({market.limits[r].firm,
                                           node,
                                           {limits.lower[r], limits.upper[r]},
                                           weight,
                                           {"limit", &market.names->limits[market.limits[r].name]},
                                           {&fields::limit_prices, r, -weight},
                                           Duty::limit,
                                           static_cast<int>(r)});
      for (Entry entry(limits.rows, r); entry; ++entry)
        stage.for_parts(entry.col(), [&](int part) { stage.statement.enter(part, row, entry.value()); });
    }
  }

  void shape(const Model& /*model*/, const Period& period, NetworkPoint& point) const override {
    point.limit_prices.setZero(std::ssize(period.market.limits));
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    const auto value = [](const Outcome& o, Index r) {
      return o.market.limit_rows->rows.row(r).dot(o.point.quantities);
    };
    tables.push_back(
        {"shadow_prices",
         [](const Period& p) { return std::ssize(p.market.limits); },
         {{"firm", model.names->firms, [](const Period& p, Index r) { return p.market.limits[r].firm; }},
          {"limit", model.names->limits, [](const Period& p, Index r) { return p.market.limits[r].name; }}},
         {{"value", nullptr, value}, {"shadow_price", &fields::limit_prices}},
         false});
  }
};

}  // namespace

const Component& limit_component() {
  static const LimitComponent component;
  return component;
}

}  // namespace semistar::detail
