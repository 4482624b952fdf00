#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

/// The firms' outputs and their plants, with ramps and costs of change.
class SupplyComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const Market& market = stage.market;
    for (Index k = 0; k < std::ssize(market.plants) && stage.lists_plants; ++k) {
      const PlantDetail detail = stage.period.details.empty() ? PlantDetail() : stage.period.details[k];
      stage.plants.push_back(stage.decide(plant_output(market, k, detail), detail.project, detail.per_built));
    }
    if (stage.model.has_special_plants && stage.lists_plants) state_reserves(stage);
    for (Index i = stage.first_supply; i < stage.end_supply; ++i) state_output(stage, i);
    if (stage.before != nullptr) state_ramps(stage);
  }

  void shape(const Model& /*model*/, const Period& period, NetworkPoint& point) const override {
    point.quantities.setZero(std::ssize(period.market.supply));
    point.dispatch.setZero(std::ssize(period.market.plants));
  }

  void complete(const Model& model, const Period& period, NetworkPoint& point) const override {
    const Market& market = period.market;
    for (Index k = 0; k < point.dispatch.size(); ++k) {
      const int i = market.plants[k].supply;
      if (is_plain_sum(model, market.supply[i])) point.quantities[i] += point.dispatch[k];
    }
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    const auto supplies = [](const Period& p) { return std::ssize(p.market.supply); };
    const ResultTable::Key firm{"firm", model.names->firms,
                                [](const Period& p, Index i) { return p.market.supply[i].firm; }};
    const ResultTable::Key place{model.place, model.names->commodities,
                                 [](const Period& p, Index i) { return p.market.supply[i].commodity; }};
    if (model.members.empty()) {
      tables.push_back({"production", supplies, {firm, place}, accounts<false>()});
    } else {
      tables.push_back(
          {"production", supplies, {firm, place}, accounts<true>(), false, [](const Period& p, Index i) {
             return i == 0 || end_of_owner(p.market, i - 1) == i;
           }});
      const ResultTable::Key member{"member", model.members,
                                    [](const Period& p, Index i) { return p.market.members[i]; }};
      tables.push_back({"members", supplies, {firm, member, place}, accounts<false>()});
    }
    if (model.names->plants.empty()) return;
    const auto of_supply = [](const ResultTable::Key& key) {
      return ResultTable::Key{key.heading, key.names, [key](const Period& p, Index k) {
                                return key.number(p, p.market.plants[k].supply);
                              }};
    };
    tables.push_back(
        {"dispatch",
         [](const Period& p) { return std::ssize(p.market.plants); },
         {of_supply(firm),
          {"plant", model.names->plants, [](const Period& p, Index k) { return p.market.plants[k].name; }},
          of_supply(place)},
         {{"quantity", &fields::dispatch}}});
  }

 private:
  /// Then a solve needs no unknown for the output beside those of its plants.
  static bool is_plain_sum(const Model& model, const Market::Supply& s) {
    return !has_rising_cost(s) && s.change_cost == 0 &&
           (model.has_special_plants ? s.min == -infinity : s.min <= 0) && s.max == infinity;
  }

  static Amount plant_output(const Market& market, Index k, const PlantDetail& detail) {
    const Market::Plant& plant = market.plants[k];
    const Market::Supply& s = market.supply[plant.supply];
    return {.owner = s.firm,
            .node = s.commodity,
            .range = {detail.min, plant.capacity},
            .cost = plant.marginal_cost,
            .slot = {&fields::dispatch, k},
            .label = {"the output of plant", &market.names->plants[plant.name]},
            .cost_slope = detail.cost_slope};
  }

  /// A plant's output and its upward reserves share its capacity, and its downward reserves keep it above its
  /// least output.
  static void state_reserves(Stage& stage) {
    const std::vector<PlantDetail>& details = stage.period.details;
    std::multimap<int, Index> reserves;
    for (Index k = 0; k < std::ssize(details); ++k) {
      if (details[k].reserve_of >= 0) reserves.emplace(details[k].reserve_of, k);
    }
    for (Index k = 0; k < std::ssize(details) && !reserves.empty(); ++k) {
      const auto [first, end] = reserves.equal_range(details[k].id);
      Amount base = plant_output(stage.market, k, details[k]);
      base.label.what = "given its reserves, the output of plant";
      for (const int side : {-1, 1}) {
        const double existing = side > 0 ? base.range.high : base.range.low;
        int row = -1;
        for (auto reserve = first; reserve != end && std::isfinite(existing); ++reserve) {
          if (details[reserve->second].is_downward != (side < 0)) continue;
          if (row < 0)
            row = stage.bound(base, stage.plants[k], side, existing, details[k].project,
                              side > 0 ? details[k].per_built.high : details[k].per_built.low);
          stage.statement.enter(stage.plants[reserve->second], row, side);
        }
      }
    }
  }

  static void state_output(Stage& stage, Index i) {
    Statement& statement = stage.statement;
    const Market::Supply& s = stage.market.supply[i];
    const Plants plants = stage.market.plants.empty() ? Plants() : plants_of(stage.market, i);
    const int before = stage.before != nullptr ? stage.period.supply_in(stage.before->period, i) : -1;
    const bool is_sum = stage.purpose == Stage::solving && !plants.empty() && is_plain_sum(stage.model, s);
    const int total =
        stage.totals.emplace_back(is_sum ? -1 : statement.decide(output(stage, i, plants, before < 0)));
    stage.for_parts(i, [&](int part) {
      statement.charge(part, s.unit_cost, stage.parameters.output(stage.market, i), 1);
      stage.deliver(part, i, 1);
    });
    if (total >= 0 && !plants.empty() && stage.lists_plants) {
      const int sum = statement.add({s.firm,
                                     s.commodity,
                                     {0, 0},
                                     stage.period.hours,
                                     {"its output, by its plants' sum, at"},
                                     {},
                                     Duty::physics,
                                     -1,
                                     total});
      statement.enter(total, sum, -1);
      for (const Market::Plant& plant : plants)
        statement.enter(stage.plants[&plant - stage.market.plants.data()], sum, 1);
    }
    if (before < 0 || s.change_cost == 0) return;
    const int change = statement.add({.owner = s.firm,
                                      .node = s.commodity,
                                      .range = {0, 0},
                                      .weight = stage.period.hours,
                                      .penalty = s.change_cost});
    statement.enter(total, change, 1);
    stage.before->for_parts(before, [&](int part) { statement.enter(part, change, -1); });
  }

  static Amount output(const Stage& stage, Index i, Plants plants, bool is_first) {
    const Market::Supply& s = stage.market.supply[i];
    Interval range = stage.period.output_range(i, plants);
    // A bound that the plants imply only makes the prices of both ambiguous. But a curve needs them, as it
    // may be vertical at 0 and soar beyond the capacity.
    if (stage.purpose == Stage::solving && !plants.empty() &&
        !(has_rising_cost(s) && s.cost_elasticity != 1)) {
      range.low = stage.model.has_special_plants ? s.min : s.min > 0 ? range.low : -infinity;
      range.high = std::max(range.low, s.max);
    }
    const Label label = stage.model.place == "node"
                            ? Label{"its output at"}
                            : Label{"its output of", &stage.market.names->commodities[s.commodity]};
    return {s.firm,
            s.commodity,
            range,
            0,
            {&fields::quantities, i},
            label,
            {s.previous, is_first ? s.change_cost : 0},
            has_rising_cost(s) ? &s : nullptr,
            stage.lists_plants ? Plants() : plants};
  }

  static void state_ramps(Stage& stage) {
    const Period& period = stage.period;
    if ((period.ramps.array() == infinity).all()) return;
    const std::vector<int> before = period.plants_in(stage.before->period);
    for (Index k = 0; k < period.ramps.size(); ++k) {
      if (period.ramps[k] == infinity || before[k] < 0) continue;
      const Market::Plant& plant = stage.market.plants[k];
      const Market::Supply& s = stage.market.supply[plant.supply];
      const int ramp =
          stage.statement.add({s.firm,
                               s.commodity,
                               {-period.ramps[k], period.ramps[k]},
                               period.hours,
                               {"the change of plant", &stage.market.names->plants[plant.name]}});
      stage.statement.enter(stage.plants[k], ramp, 1);
      stage.statement.enter(stage.before->plants[before[k]], ramp, -1);
    }
  }

  /// Of one supply, or of all that its owner has for the commodity.
  template <bool IsSum>
  static std::pair<double, Account> entry(const Outcome& o, Index i) {
    std::pair<double, Account> sum{o.point.quantities[i], o.books.supply[i]};
    for (Index k = i + 1; IsSum && k < end_of_owner(o.market, i); ++k) {
      sum.first += o.point.quantities[k];
      sum.second += o.books.supply[k];
    }
    return sum;
  }

  template <bool IsSum>
  static std::vector<ResultTable::Column> accounts() {
    return {
        {"quantity", &fields::quantities, [](const Outcome& o, Index i) { return entry<IsSum>(o, i).first; }},
        {"revenue", nullptr, [](const Outcome& o, Index i) { return entry<IsSum>(o, i).second.revenue; }},
        {"production_cost", nullptr,
         [](const Outcome& o, Index i) { return entry<IsSum>(o, i).second.production_cost; }},
        {"cost_of_change", nullptr,
         [](const Outcome& o, Index i) { return entry<IsSum>(o, i).second.cost_of_change; }},
        {"profit", nullptr, [](const Outcome& o, Index i) { return entry<IsSum>(o, i).second.profit(); }}};
  }
};

}  // namespace

const Component& supply_component() {
  static const SupplyComponent component;
  return component;
}

}  // namespace semistar::detail
