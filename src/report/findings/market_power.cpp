#include "report/findings/market_power.hpp"

#include <utility>

#include "report/findings/capacities.hpp"
#include "report/findings/pivotal.hpp"

namespace semistar::detail {
namespace {

constexpr double dust = 1e-9;  // A share of an amount or a price that is only the solver's tolerance.

using LimitEntry = decltype(LinearConstraints::rows)::InnerIterator;

/// A sum from which a part can be taken again, even an infinite one.
struct Capacity {
  double finite = 0;
  int endless = 0;

  void add(double amount) {
    endless += amount == infinity ? 1 : 0;
    finite += amount == infinity ? 0 : std::max(amount, 0.0);
  }
  [[nodiscard]] double without(const Capacity& part) const {
    return endless > part.endless ? infinity : std::max(0.0, finite - part.finite);
  }
};

/// What could serve each zone's consumption.
class Zones {
 public:
  Zones(const Outcome& outcome, Context& context)
      : outcome_(outcome),
        capacities_(capacities_of(outcome, context)),
        consumption_(Vector::Zero(outcome.zone_count())),
        imports_(consumption_),
        in_zone_(outcome.zone_count()),
        in_island_(outcome.point.prices.size()) {
    for (int n = 0; n < outcome.point.totals.size(); ++n)
      consumption_[outcome.zone_of(n)] += outcome.point.totals[n];
    for (Index i = 0; i < capacities_.size(); ++i) add(outcome.market.supply[i].commodity, capacities_[i]);
    for_other_sources(outcome, [this](int /*firm*/, int node, double most) { add(node, most); });
    for (const Line& line : outcome.model.lines) {
      if (outcome.zone_of(line.from) == outcome.zone_of(line.to)) continue;
      imports_[outcome.zone_of(line.to)] += outcome.capacity_of(line, false);
      imports_[outcome.zone_of(line.from)] += outcome.capacity_of(line, true);
    }
  }

  [[nodiscard]] double capacity(Index supply) const { return capacities_[supply]; }
  [[nodiscard]] const Vector& capacities() const { return capacities_; }
  [[nodiscard]] double consumption(int place) const { return consumption_[outcome_.zone_of(place)]; }
  [[nodiscard]] int island_of(int place) const { return outcome_.model.topology->island_of[place]; }

  /// For a firm with these capacities in the zone of a place, and in its island.
  [[nodiscard]] double residual_supply(int place, const Capacity& own, const Capacity& own_in_island) const {
    const int zone = outcome_.zone_of(place);
    if (!(consumption_[zone] > 0)) return infinity;
    const double local = in_zone_[zone].without(own);
    const double reachable =
        std::min(local + imports_[zone], in_island_[island_of(place)].without(own_in_island));
    return std::max(local, reachable) / consumption_[zone];
  }

 private:
  void add(int place, double amount) {
    in_zone_[outcome_.zone_of(place)].add(amount);
    in_island_[island_of(place)].add(amount);
  }

  const Outcome& outcome_;
  Vector capacities_;
  Vector consumption_;
  Vector imports_;
  std::vector<Capacity> in_zone_;
  std::vector<Capacity> in_island_;
};

/// Judges one firm after the other.
class FirmJudge {
 public:
  FirmJudge(const Outcome& outcome, const Zones& zones, bool counts_pivotal)
      : counts_pivotal_(counts_pivotal),
        outcome_(outcome),
        market_(outcome.market),
        zones_(zones),
        stakes_(outcome.zone_count()),
        in_island_(outcome.point.prices.size()) {}

  void add(Index first, Index end, FirmsPower& power) {
    idle_.clear();
    for (Index i = first; i < end; ++i) add_supply(i, power);
    const int firm = market_.supply[first].firm;
    for_other_sources(outcome_, [&](int owner, int node, double most) {
      if (owner == firm) stake_at(node, most);
    });
    for (const int place : places_) add_zone(firm, place, power);
    for (const int place : places_) in_island_[zones_.island_of(place)] = {};
    places_.clear();
    keep_within_limits(firm, first);
    for (const double amount : idle_) power.withheld += outcome_.period.hours * amount;
  }

 private:
  struct Stake {
    bool is_held = false;
    Capacity capacity{};
    double contracted = 0;
    double output = 0;
    double least_margin = infinity;  // Of its running units.
  };

  Stake& stake_at(int place, double capacity) {
    Stake& stake = stakes_[outcome_.zone_of(place)];
    if (!std::exchange(stake.is_held, true)) places_.push_back(place);
    stake.capacity.add(capacity);
    in_island_[zones_.island_of(place)].add(capacity);
    return stake;
  }

  void add_supply(Index i, FirmsPower& power) {
    const Market::Supply& s = market_.supply[i];
    const Plants plants = market_.plants.empty() ? Plants() : plants_of(market_, i);
    const double x = outcome_.point.quantities[i];
    const double price = outcome_.unit_value(i);
    Stake& stake = stake_at(s.commodity, zones_.capacity(i));
    const bool is_strategic = s.conduct > 0 || s.firm == outcome_.model.leader;
    power.is_strategic = power.is_strategic || is_strategic;
    stake.contracted += contracted_of(market_, i);
    idle_.push_back(is_strategic && !outcome_.model.logit ? idle_below(price, i, plants) : 0);
    if (!(x > 0)) return;
    double dearest = plants.empty() ? 0 : -infinity;
    outcome_.for_plants(plants, [&](const Outcome::Running& plant) {
      if (plant.output > dust * x) dearest = std::max(dearest, plant.last_cost());
    });
    const double last_cost =
        s.unit_cost + rising_marginal_cost(s, x) + dearest + (x > s.previous ? 1 : -1) * s.change_cost;
    stake.least_margin = std::min(stake.least_margin, price - last_cost);
    stake.output += x;
    power.revenue += outcome_.period.hours * x * price;
  }

  /// How much more a supply could make at a marginal cost below the price.
  [[nodiscard]] double idle_below(double price, Index i, Plants plants) const {
    const Market::Supply& s = market_.supply[i];
    const double x = outcome_.point.quantities[i];
    const auto reach = [&](double plant_cost) {
      const auto up_to = [&](double margin) {
        if (margin <= dust * std::abs(price)) return -infinity;
        return has_rising_cost(s) ? s.cost_scale * std::pow(margin, s.cost_elasticity) : infinity;
      };
      const double margin = price - s.unit_cost - plant_cost;
      const double beyond = up_to(margin - s.change_cost);
      return beyond >= s.previous || x >= s.previous ? beyond
                                                     : std::min(s.previous, up_to(margin + s.change_cost));
    };
    double top = plants.empty() ? std::max(x, reach(0)) : x;
    outcome_.for_plants(plants, [&](const Outcome::Running& plant) {
      double room = plant.capacity - plant.output;
      if (plant.slope > 0) room = std::min(room, (price - s.unit_cost - plant.last_cost()) / plant.slope);
      if (room > 0) top = std::clamp(reach(plant.last_cost()), top, top + room);
    });
    const double idle = std::min(top, s.max) - x;
    return idle > dust * std::abs(x) ? idle : 0;
  }

  void add_zone(int firm, int place, FirmsPower& power) {
    const Stake stake = std::exchange(stakes_[outcome_.zone_of(place)], {});
    if (stake.output > 0) power.margin += outcome_.period.hours * stake.output * stake.least_margin;
    if (outcome_.model.logit || outcome_.model.is_atomistic(firm)) return;
    const double index = zones_.residual_supply(place, stake.capacity, in_island_[zones_.island_of(place)]);
    power.residual_supply = std::min(power.residual_supply, index);
    if (!counts_pivotal_) return;
    power.hours_present += outcome_.period.hours;
    power.is_untested = power.is_untested || (!outcome_.model.lines.empty() && stake.output > 0);
    if (index >= 1 - dust) return;
    const double missing = (1 - index) * zones_.consumption(place);
    const double net = missing - std::clamp(stake.contracted, 0.0, stake.capacity.without({}));
    power.shortfalls.push_back({outcome_.period.number,
                                outcome_.model.topology->zones[outcome_.zone_of(place)][0], missing,
                                net > dust * missing ? net : 0});
    power.hours_pivotal += outcome_.period.hours;
    power.hours_pivotal_net += net > dust * missing ? outcome_.period.hours : 0;
  }

  /// Each supply in turn rises as far as the firm's limits allow. Firms must come in order.
  void keep_within_limits(int firm, Index first) {
    if (end_row_ < 0) end_row_ = entries_of(market_.limits, firm).first;
    while (end_row_ < std::ssize(market_.limits) && market_.limits[end_row_].firm < firm) ++end_row_;
    const Index first_row = end_row_;
    while (end_row_ < std::ssize(market_.limits) && market_.limits[end_row_].firm == firm) ++end_row_;
    if (end_row_ == first_row) return;
    list_entries(first_row, first);
    for (std::size_t k = 0; k < idle_.size(); ++k) {
      double& rise = idle_[k];
      for (int e = first_entry_[k]; e >= 0 && rise > 0; e = entries_[e].next) {
        const auto [r, next, coefficient] = entries_[e];
        const double level = levels_[r - first_row];
        const double room =
            (coefficient > 0 ? market_.limit_rows->upper : market_.limit_rows->lower)[r] - level;
        rise = std::abs(room) <= dust * std::abs(level) ? 0 : std::clamp(room / coefficient, 0.0, rise);
      }
      for (int e = first_entry_[k]; e >= 0 && rise > 0 && rise < infinity; e = entries_[e].next)
        levels_[entries_[e].row - first_row] += entries_[e].coefficient * rise;
    }
  }

  /// Finds the levels of the firm's limits, and links their entries by supply.
  void list_entries(Index first_row, Index first_supply) {
    levels_.clear();
    entries_.clear();
    first_entry_.assign(idle_.size(), -1);
    for (Index r = first_row; r < end_row_; ++r) {
      double level = 0;
      for (LimitEntry entry(market_.limit_rows->rows, r); entry; ++entry) {
        level += entry.value() * outcome_.point.quantities[entry.col()];
        const int next =
            std::exchange(first_entry_[entry.col() - first_supply], static_cast<int>(entries_.size()));
        entries_.push_back({static_cast<int>(r), next, entry.value()});
      }
      levels_.push_back(level);
    }
  }

  struct Entry {
    int row;
    int next;
    double coefficient;
  };

  bool counts_pivotal_;
  const Outcome& outcome_;
  const Market& market_;
  const Zones& zones_;
  // All that follows is of the firm at hand.
  std::vector<Stake> stakes_;  // By zone.
  std::vector<Capacity> in_island_;
  std::vector<int> places_;     // One in each of its zones.
  std::vector<double> idle_;    // By supply.
  std::vector<double> levels_;  // By limit.
  std::vector<Entry> entries_;
  std::vector<int> first_entry_;  // By supply.
  Index end_row_ = -1;
};

}  // namespace

const Shortfall* FirmsPower::worst() const {
  const auto most =
      std::max_element(shortfalls.begin(), shortfalls.end(),
                       [](const Shortfall& a, const Shortfall& b) { return a.amount < b.amount; });
  return most != shortfalls.end() ? &*most : nullptr;
}

void add_market_power(const Outcome& outcome, bool tests_grid, std::vector<FirmsPower>& firms,
                      Context& context) {
  firms.resize(outcome.market.names->firms.size());
  const Zones zones(outcome, context);
  const std::vector<Market::Supply>& supply = outcome.market.supply;
  for_whole_firms(context, supply, [&](Index first, Index last) {
    FirmJudge judge(outcome, zones, !tests_grid);
    for (Index end = first; first < last; first = end) {
      while (end < last && supply[end].firm == supply[first].firm) ++end;
      judge.add(first, end, firms[supply[first].firm]);
    }
  });
  if (tests_grid) add_shortfalls_on_grid(outcome, zones.capacities(), firms, context);
}

}  // namespace semistar::detail
