#pragma once

#include <map>

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// The sums by which one scenario is set beside another. All are weighted by hours.
struct Tally {
  /// Of a commodity or node, or of all of them.
  struct Place {
    double spending = 0;
    double consumption = 0;
    double price_hours = 0;
    double hhi_hours = 0;
    double hours = 0;  ///< In which it had a price.

    /// Weighted by consumption, if there is any.
    [[nodiscard]] double price() const {
      return consumption > 0 ? spending / consumption : price_hours / hours;
    }
    [[nodiscard]] double hhi() const { return hhi_hours / hours; }
  };

  /// A period's prices, totals and HHI by place.
  struct Moment {
    Vector prices;
    Vector totals;
    Vector hhi;
    double hours;
  };

  /// With `keeps_moments`, its memory grows with the periods.
  Tally(std::vector<std::string> period_names, bool keeps_moments)
      : periods(std::move(period_names)), keeps_moments_(keeps_moments) {}

  void add(const Outcome& outcome);

  /// Its HHI is the places' own, weighted by spending.
  [[nodiscard]] Place all_places() const;

  /// What consumers gain against another scenario. NaN if their surplus is infinite and demand differs.
  [[nodiscard]] double consumers_gain(const Tally& before) const;

  std::vector<std::string> periods;
  std::shared_ptr<const Market::Names> names;
  std::map<std::string, std::string> owners;  ///< Of the firms that were merged.
  Index count = 0;                            ///< Of periods so far.
  std::vector<Place> places;
  Vector outputs;  ///< By firm, as is the next.
  Vector profits;
  Vector line_prices;
  Vector cap_prices;
  double unserved = 0;
  double hours_at_price_cap = 0;
  Welfare welfare;
  std::vector<Moment> moments;

 private:
  void begin(const Outcome& outcome);
  void add_consumers(const Consumers& consumers, double price, double total, double hours);

  bool keeps_moments_;
  // An infinite surplus is a finite part plus a constant that only the demand curves decide.
  double finite_surplus_ = 0;
  Eigen::Vector3d endless_demand_ = Eigen::Vector3d::Zero();  // Σ quantity, Σ scale, Σ scale·elasticity
};

}  // namespace semistar::detail
