#include "market/components/cap.hpp"

#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

constexpr int most_caps = 100;  // Each plant has a number for each.

/// Caps and taxes on what the plants use.
class CapComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    auto& rows = stage.kept<std::vector<int>>(this);
    rows.resize(stage.model.caps.size(), -1);
    const Period& period = stage.period;
    for (int c = 0; c < std::ssize(stage.model.caps) && stage.lists_plants; ++c) {
      const Cap& cap = stage.model.caps[c];
      const double most_use = stage.period.uses.row(c).lpNorm<Eigen::Infinity>();
      const double size = most_use > 0 ? most_use : 1;
      const Label label{"the price of cap", &cap.name};
      const Slot price{&fields::cap_prices, c};
      if (cap.max == infinity) {
        stage.statement.require_price(price, {cap.tax, cap.tax}, size, label);
      } else if (cap.is_over_all && stage.before != nullptr) {
        stage.statement.share_price(price, rows[c], size, label);
      } else {  // Its row is scaled to the size of one plant's output.
        const double weight =
            1 / (size * (cap.is_over_all ? period.end_of_scenario - period.first_of_scenario : 1));
        rows[c] = stage.statement.add({nobody,
                                       -1,
                                       {-infinity, cap.max},
                                       -weight * period.cap_factors[c] * period.hours / period.duration,
                                       {"the use of cap", &cap.name},
                                       {&fields::cap_prices, c, weight},
                                       Duty::cap,
                                       c});
        stage.statement.require_price(price, {0, infinity}, size, label);
        stage.statement.shift(rows[c], stage.parameters.first_cap + c, 1);
      }
      for (std::size_t k = 0; k < stage.plants.size(); ++k) {
        const double use = stage.period.uses(c, static_cast<Index>(k));
        rows[c] >= 0
            ? stage.statement.enter(stage.plants[k], rows[c], period.duration * use)
            : stage.statement.charge(stage.plants[k], use * cap.tax, stage.parameters.first_cap + c, use);
      }
    }
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    point.cap_prices = model.taxes();
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (!model.files.contains("caps")) return;
    for (const bool is_over_all : {false, true}) {
      tables.push_back(
          {"cap_prices",
           [&model](const Period&) { return std::ssize(model.caps); },
           {{"cap", model.cap_names, [](const Period&, Index c) { return c; }}},
           {{"use", nullptr, [](const Outcome& o, Index c) { return o.books.cap_uses[c]; }},
            {"price", &fields::cap_prices}},
           true,
           [&model, is_over_all](const Period&, Index c) { return model.caps[c].is_over_all == is_over_all; },
           is_over_all ? SideRule::Scope::scenario : SideRule::Scope::period});
    }
  }
};

}  // namespace

void read_caps(Table& table, Fixtures& fixtures) {
  constexpr int cap = caps_form.field("cap");
  constexpr int max = caps_form.field("max");
  constexpr int price = caps_form.field("price");
  constexpr int over = caps_form.field("over");
  std::vector<Cap>& caps = fixtures.caps;
  UniqueNames names;
  while (table.next()) {
    if (!table.has_required_cells() || !names.add(table, cap)) continue;
    if (table.is_filled(max) == table.is_filled(price))
      table.fault(table.has(max) ? max : cap, "a cap needs either a max or a price");
    caps.push_back({std::string(table.text(cap)), table.line(), table.number(max), table.number(price),
                    choice_in(table, over, {"period", "all"}) == 1});
    refuse_more_than(most_caps, caps.size(), "caps", table);
  }
}

const Component& cap_component() {
  static const CapComponent component;
  return component;
}

}  // namespace semistar::detail
