#pragma once

#include <functional>

#include "market/model/firms.hpp"
#include "market/model/handover.hpp"
#include "market/model/topology.hpp"
#include "semistar/network.hpp"

namespace semistar {
namespace detail {

/// The demand at a node.
struct Consumers {
  enum Kind { none, fixed, linear, isoelastic };

  Kind kind = none;
  Market::Demand curve{};
  double quantity = 0;    ///< What is fixed. It may stand beside a curve.
  double multiplier = 1;  ///< The profile's, which the other fields include.
  int row = 0;
  double bid_softness = 0;      ///< Σ 1/slope of the bids.
  double price_cap = infinity;  ///< They pay no more. What they want at it and do not get is unserved.

  [[nodiscard]] bool is_capped() const { return price_cap < infinity; }

  /// Whether the curve alone sets the price of any total.
  [[nodiscard]] bool is_one_curve() const { return kind >= linear && quantity == 0 && bid_softness == 0; }

  /// With the quantity at every price multiplied.
  [[nodiscard]] Consumers times(double factor) const;

  /// With the same quantity at this price, and the elasticity there multiplied.
  [[nodiscard]] Consumers turned(double price, double factor) const;

  [[nodiscard]] double quantity_at(double price) const;

  /// With what is unserved.
  [[nodiscard]] double wanted_at(double price) const { return quantity_at(std::min(price, price_cap)); }

  /// The surplus of what is unserved, if that is what they value least. Fixed demand counts at the cap.
  [[nodiscard]] double surplus_of_unserved(double unserved) const;

  /// 1/|slope| at this price. A linear curve counts even where nothing is consumed.
  [[nodiscard]] double softness(double price) const;

  /// The area between the curve and its price at this total, which is without the bids.
  [[nodiscard]] double surplus(double total) const;

  /// The surplus that is lost when the price goes from one value to another. Unlike the surplus, it is
  /// finite.
  [[nodiscard]] double loss(double from, double to) const;
};

/// What a plant has in a period beyond `Market::Plant`.
struct PlantDetail {
  double min = 0;
  double cost_slope = 0;
  Interval per_built{0, 0};  ///< What each unit built adds to its least and to its most output.
  double capital_rate = 0;   ///< The capital cost for an hour.
  int row = 0;
  int project = -1;
  int id = -1;  ///< The same in all periods, and at all places.
  int fuel = -1;
  int reserve_of = -1;  ///< The `id` of the plant whose room it sells.
  bool is_downward = false;
};

struct Period {
  int number = 0;
  Market market;
  double hours =
      1;  ///< The weight of its money: the duration, times the probability and the discount factor.
  double duration = 1;  ///< What fills stores and uses caps.
  double probability = 1;
  int first_of_scenario = 0;  ///< Periods' numbers, as is the next.
  int end_of_scenario = 1;
  Vector multipliers{};                ///< By profile.
  std::vector<Consumers> consumers{};  ///< By node.
  std::vector<int> supply_rows{};      ///< For messages; empty where none needs them.
  Vector ramps{};                      ///< By plant, or empty for none.
  Matrix uses{};                       ///< By cap and plant.
  Vector cap_factors{};                ///< By cap: what a unit of its price is in this period's money.
  std::vector<PlantDetail> details{};  ///< By plant, or empty.

  [[nodiscard]] double at(Varying value) const {
    return value.profile < 0 ? value.factor : share_of(multipliers[value.profile], value.factor);
  }

  /// The least and most output of what is there already, and what each unit built adds to them.
  [[nodiscard]] Interval range_of(const Machine& machine) const;
  [[nodiscard]] Interval per_built(const Machine& machine) const {
    return {at(machine.min_share), at(machine.max_share)};
  }

  /// Of a supply, with its plants' least outputs and all that may be built.
  [[nodiscard]] Interval output_range(Index supply, Plants plants) const;

  /// What a plant pays for caps and taxes on each unit.
  [[nodiscard]] double levy(Index plant, const Vector& cap_prices) const {
    return cap_prices.size() == 0 ? 0 : uses.col(plant).dot(cap_prices.cwiseProduct(cap_factors));
  }

  /// The plants' outputs if each supply runs its cheapest first.
  [[nodiscard]] Vector cheapest_dispatch(const Vector& quantities, const Vector& cap_prices) const;

  /// The entry of `market.supply`, or −1.
  [[nodiscard]] int supply_at(int firm, int node) const;

  /// The entry that a supply has in another period, or −1.
  [[nodiscard]] int supply_in(const Period& other, Index supply) const;

  /// What a firm expects of the total when it sells at a node, in bilateral trade: the conduct of its row
  /// there, or else its largest in the island.
  [[nodiscard]] double conduct_at(int firm, int node, const Topology& topology) const;

  /// For each plant, its entry in the period before, or −1.
  [[nodiscard]] std::vector<int> plants_in(const Period& before) const;
};

/// Nobody changes a period once it has been played.
using PeriodPtr = std::shared_ptr<Period>;

}  // namespace detail

struct Network::Model : detail::Fixtures {
  /// `first` is period 0, and `later` builds any other.
  Model(detail::Fixtures fixtures, std::shared_ptr<const detail::Topology> its_topology,
        std::vector<std::string> period_names, detail::Period first,
        std::function<detail::Period(int)> later);

  /// One period of firms and commodities.
  explicit Model(const Market& market);

  std::shared_ptr<const detail::Topology> topology;
  std::shared_ptr<const Market::Names> names;
  std::vector<std::string> periods;
  std::vector<std::string> line_names;
  std::vector<std::string> store_names;
  std::vector<std::string> cap_names;
  std::vector<std::string> converter_names;
  std::map<std::string, std::string> files{};  ///< What to call each table in messages.
  std::vector<std::string>
      members{};  ///< The tables' firms, if some are merged. `names` then has the owners.
  std::vector<int> owner_of{};

  /// With `previous` as the tables have it.
  [[nodiscard]] detail::PeriodPtr period(int number, Conduct conduct = Conduct::stated) const;

  /// Whether firms meet only in each commodity's total, which then sets its price.
  [[nodiscard]] bool has_only_totals(const detail::Period& period) const;

  /// Whether all choose at once too, so that the assembler on totals can take it.
  [[nodiscard]] bool is_on_totals(const detail::Period& period) const {
    return leader < 0 && has_only_totals(period);
  }

  /// Whether a firm at this node knows its demand curve, and not only the slope of its zone.
  [[nodiscard]] bool is_apart(const detail::Period& period, int node) const {
    return period.consumers[node].is_one_curve() && topology->zones[topology->zone_of[node]].size() == 1 &&
           topology->islands[topology->island_of[node]].size() == 1;
  }

  /// Each cap's tax, or 0.
  [[nodiscard]] Vector taxes() const;

  /// How many periods are solved together.
  [[nodiscard]] int game_length() const { return has_foresight ? period_count() : 1; }

  [[nodiscard]] int period_count() const { return std::max(1, static_cast<int>(periods.size())); }
  [[nodiscard]] int node_count() const { return static_cast<int>(nodes.size()); }
  [[nodiscard]] int firm_count() const { return static_cast<int>(names->firms.size()); }

  /// `in period "…", `, or nothing if the market has none or the number is −1.
  [[nodiscard]] std::string when(int period) const;

  /// `node "…"` or `commodity "…"`.
  [[nodiscard]] std::string named_node(int node) const;

  /// Throws InputError.
  [[noreturn]] void refuse(const std::string& table, int row, int period, std::string_view cause) const;

  /// The entry of the period's supply to which a store, or a converter's end, belongs. Throws InputError if
  /// there is none.
  [[nodiscard]] int supply_of(const detail::Store& store, const detail::Period& period) const {
    return supply_of("storage", store.row, store.firm, store.node, period);
  }
  [[nodiscard]] int supply_of(const detail::Converter& converter, int node,
                              const detail::Period& period) const {
    return supply_of("converters", converter.row, converter.firm, node, period);
  }

  static Network publish(Model model) { return Network(std::make_shared<const Model>(std::move(model))); }
  static const Model& of(const Network& network) { return *network.model_; }

 private:
  [[nodiscard]] int supply_of(const char* table, int row, int firm, int node,
                              const detail::Period& period) const;

  detail::PeriodPtr first_;
  std::function<detail::Period(int)> later_;
};

namespace detail {

using Model = Network::Model;

/// Gives a market's periods one after the other, each with `previous` set to the quantities before.
class PeriodWalk {
 public:
  explicit PeriodWalk(const Model& model, Conduct conduct = Conduct::stated)
      : model_(model), conduct_(conduct) {}

  PeriodPtr next();

  /// In place of that, for the next period if it has been built already.
  void pass(Period& period);

  void remember(const Period& period, const Vector& quantities);

  /// The remembered quantities in the order of the latest period's supplies. Empty if there are none.
  Vector take_previous() { return std::move(previous_); }

 private:
  const Model& model_;
  Conduct conduct_;
  Handover handover_;
  Vector previous_;
  int number_ = 0;
};

}  // namespace detail
}  // namespace semistar
