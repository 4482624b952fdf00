#pragma once

#include <optional>

#include "report/findings/tally.hpp"

namespace semistar::detail {

inline constexpr double not_known = std::numeric_limits<double>::quiet_NaN();

/// The figures on which guidelines screen a merger. They all come from the market before it.
class MergerScreens {
 public:
  /// From the earlier shares, with those of the merging firms added up.
  struct Concentration {
    std::string market;
    double hhi = 0;
    double change = 0;
    double share = 0;  ///< Of the largest merged firm.

    [[nodiscard]] bool is_presumed_harmful_in_us() const;
    [[nodiscard]] bool is_beyond_eu_harbours() const;
  };

  /// On one product, or on one firm in one market.
  struct Pressure {
    std::string firm;
    std::string market;
    double diversion;            ///< To the products of the firms that it merges with.
    double upward_pressure;      ///< As a share of the price.
    double compensating_saving;  ///< As a share of the marginal cost.
    double revenue;
  };

  struct Diversion {
    std::string from;
    std::string to;
    double ratio;
  };

  /// What a sole seller in a candidate market would add to the price.
  struct Candidate {
    std::string market;
    double rise;

    [[nodiscard]] bool is_market() const;
  };

  /// `group_of` has for each firm the number of its merger, or −1.
  explicit MergerScreens(std::vector<int> group_of) : group_of_(std::move(group_of)) {}

  void add(const Outcome& before);

  /// With the largest change first.
  [[nodiscard]] std::vector<Concentration> concentrations() const;
  [[nodiscard]] std::vector<Pressure> pressures() const;
  [[nodiscard]] double elasticity() const { return elasticity_ / spending_; }

  /// Of the merging firms.
  [[nodiscard]] double margin() const { return margins_ / revenue_; }

  std::vector<Diversion> diversions;
  std::vector<Candidate> candidates;
  std::vector<bool> is_merged_product;

 private:
  struct Sums {
    double revenue = 0;
    double pressure = 0;
    double cost = 0;
  };

  void add_quantity_setters(const Outcome& before, const std::map<std::pair<int, int>, double>& sales);
  void add_products(const Outcome& before);

  std::vector<int> group_of_;
  std::shared_ptr<const Market::Names> names_;
  std::map<int, std::pair<Concentration, double>> zones_;  // Weighted by hours, with those.
  std::map<std::pair<int, int>, Sums> stakes_;             // By firm and zone.
  std::vector<Pressure> products_;
  double spending_ = 0;
  double elasticity_ = 0;  // Weighted by that.
  double revenue_ = 0;
  double margins_ = 0;
};

struct MergerStudy {
  /// The market at another elasticity.
  struct Step {
    double factor;
    double elasticity;
    double margin;
    double rise;
    double remedied_rise = not_known;
  };

  MergerScreens screens;
  std::optional<Tally> merged{};  ///< Without the remedy, if there is one.
  double saving = 0;
  double level_saving = not_known;  ///< At which prices stay level. Infinite if none is enough.
  std::vector<Step> range{};
};

/// By how much the earlier purchases get dearer, as a share. `counts` picks places, unless it is empty.
double price_rise(const Tally& before, const Tally& after, const std::vector<bool>& counts = {});

}  // namespace semistar::detail
