#pragma once

#include <functional>

#include "market/evolution.hpp"
#include "market/model.hpp"
#include "network/topology.hpp"
#include "semistar/network.hpp"

namespace semistar {
namespace detail {

/// The demand at a node.
struct Consumers {
  enum Kind { none, fixed, linear, isoelastic };

  Kind kind = none;
  Market::Demand curve{};
  double quantity = 0;    ///< If fixed.
  double multiplier = 1;  ///< The profile's, which the other fields include.
  int row = 0;

  /// With the quantity at every price multiplied.
  [[nodiscard]] Consumers times(double factor) const;

  [[nodiscard]] double quantity_at(double price) const;

  /// 1/|slope| at this price. A linear curve counts even where nothing is consumed.
  [[nodiscard]] double softness(double price) const;

  /// The surplus that is lost when the price goes from one value to another. Unlike the surplus, it is
  /// finite.
  [[nodiscard]] double loss(double from, double to) const;
};

struct Contract {
  int firm;
  int zone;
  double amount;
};

struct Period {
  int number = 0;
  Market market;
  double hours = 1;
  std::vector<Consumers> consumers{};  ///< By node.
  std::vector<int> supply_rows{};
  std::vector<Contract> contracts{};
  Vector ramps{};  ///< By plant.
  Matrix uses{};   ///< By cap and plant.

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

}  // namespace detail

struct Network::Model : detail::Fixtures {
  std::shared_ptr<const detail::Topology> topology;
  std::shared_ptr<const Market::Names> names;
  std::vector<std::string> periods;
  std::map<std::string, std::string> files;  ///< What to call each table in messages.
  std::function<detail::Period(int)> build_period;
  std::vector<std::string>
      members{};  ///< The tables' firms, if some are merged. `names` then has the owners.
  std::vector<int> owner_of{};

  [[nodiscard]] int period_count() const { return std::max(1, static_cast<int>(periods.size())); }
  [[nodiscard]] int node_count() const { return static_cast<int>(nodes.size()); }
  [[nodiscard]] int firm_count() const { return static_cast<int>(names->firms.size()); }

  /// `in period "…", `, or nothing if the market has none or the number is −1.
  [[nodiscard]] std::string when(int period) const;

  /// `node "…"` or `commodity "…"`.
  [[nodiscard]] std::string named_node(int node) const;

  /// Throws InputError.
  [[noreturn]] void refuse(const std::string& table, int row, int period, std::string_view cause) const;

  /// The entry of the period's supply to which a store belongs. Throws InputError if there is none.
  [[nodiscard]] int supply_of(const detail::Store& store, const detail::Period& period) const;

  static Network publish(Model model) { return Network(std::make_shared<const Model>(std::move(model))); }
  static const Model& of(const Network& network) { return *network.model_; }
};

namespace detail {

/// Gives the periods of a result one after the other, each with `previous` set to the quantities before.
class PeriodWalk {
 public:
  explicit PeriodWalk(const Network::Model& model) : model_(model) {}

  Period next();
  void remember(const Period& period, const Vector& quantities) {
    handover_.remember(period.market, quantities);
  }

  /// Both at once. Throws std::invalid_argument unless the point has the period's sizes.
  Period next(const NetworkPoint& point);

 private:
  const Network::Model& model_;
  Handover handover_;
  int number_ = 0;
};

}  // namespace detail
}  // namespace semistar
