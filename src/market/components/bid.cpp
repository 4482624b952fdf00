#include "market/components/bid.hpp"

#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

/// Consumers who buy a limited amount, beside the node's own demand.
class BidComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const Period& period = stage.period;
    for (Index b = 0; b < std::ssize(stage.model.bids); ++b) {
      const Bid& bid = stage.model.bids[b];
      const int accepted = stage.statement.decide({.owner = bidders,
                                                   .node = bid.node,
                                                   .range = {0, period.at(bid.quantity)},
                                                   .cost = -period.at(bid.price),
                                                   .slot = {&fields::accepted, b},
                                                   .label = {"what is bought by bid", &bid.name},
                                                   .cost_slope = period.at(bid.slope),
                                                   .account = &Books::bid_surpluses});
      stage.statement.enter(accepted, stage.prices[bid.node], -1);
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    fields::accepted.shape(point, model.bids.size());
  }

  void complete(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    const auto accepted = fields::accepted.in(point);
    for (Index b = 0; b < accepted.size(); ++b) point.totals[model.bids[b].node] += accepted[b];
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (model.bids.empty()) return;
    tables.push_back({"purchases",
                      [&model](const Period&) { return std::ssize(model.bids); },
                      {key_of_items("bid", model.bids, &Bid::name)},
                      {{"quantity", &fields::accepted}, {"surplus", nullptr, [](const Outcome& o, Index b) {
                                                           return o.books.bid_surpluses[b];
                                                         }}}});
  }
};

}  // namespace

void read_bids(Table& table, Roster& roster, Fixtures& fixtures) {
  constexpr int bid = bids_form.field("bid");
  UniqueNames names;
  while (table.next()) {
    bool sound = table.has_required_cells() && names.add(table, bid);
    if (!sound) continue;
    Bid added{std::string(table.text(bid)),
              table.line(),
              roster.introduce_place(table, bids_form.field("commodity"), sound),
              roster.varying(table, bids_form.field("quantity")),
              roster.varying(table, bids_form.field("price")),
              roster.varying(table, bids_form.field("slope"))};
    if (sound) fixtures.bids.push_back(std::move(added));
  }
}

const Component& bid_component() {
  static const BidComponent component;
  return component;
}

}  // namespace semistar::detail
