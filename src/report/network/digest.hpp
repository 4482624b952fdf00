#pragma once

#include "network/books.hpp"
#include "report/curve.hpp"

namespace semistar::detail {

/// What a reader is told of a network's run. It is summed period by period, weighted by hours, in memory that
/// does not grow with them.
struct NetworkDigest {
  /// Sums that the price takers' market has too.
  struct Side {
    explicit Side(const Network::Model& model);

    Vector spending;  ///< By zone, as is the next.
    Vector consumption;
    Vector profits;  ///< By firm.
    Welfare welfare;
    std::vector<Curve> price_curves;  ///< By shown zone.
  };

  explicit NetworkDigest(const Network::Model& network);

  void add(const Outcome& outcome, const Outcome* other);

  [[nodiscard]] bool has_comparison() const { return compared > 0 && compared == count; }

  const Network::Model& model;
  Index stretch_length;
  Index count = 0;
  Index compared = 0;
  double hours = 0;
  std::string comparison_failure;

  Side actual;
  Side competitive;
  Vector consumers_loss;  ///< By zone, against competition.
  std::vector<int> shown_zones;
  Vector lowest_prices;  ///< By zone, as is the next.
  Vector highest_prices;
  Vector hhi;
  Vector node_prices;  ///< NaN for a node that has none.
  Vector outputs;      ///< By firm.

  Vector congested_hours;  ///< By line, as are the next two.
  Vector line_prices;
  Vector rents;

  std::vector<int> shown_stores;
  std::vector<Curve> level_curves;
  Vector discharges;  ///< By store, as is the next.
  Vector store_profits;

  Vector cap_uses;
  Vector cap_prices;
  Vector cap_revenues;

 private:
  void add_side(const Outcome& outcome, Side& side);
};

}  // namespace semistar::detail
