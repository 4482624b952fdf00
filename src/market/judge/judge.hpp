#pragma once

#include <optional>

#include "market/model/network.hpp"

namespace semistar::detail {

inline constexpr double default_check_tolerance = 1e-8;

/// Periods that were decided together, as they are to be judged.
struct Case {
  const Model& model;
  std::span<const PeriodPtr> periods;
  std::span<const NetworkPoint> points;
  double tolerance = default_check_tolerance;

  /// Whether the point has only quantities and what `find_prices` makes of them. The period is then on totals
  /// and has no taxes.
  bool is_bare = false;
};

/// A firm's profit and gain are over the case's periods.
/// `doubt` gets the part of the caveat that says what was not proved.
Verdict judge(const Case& judged, int threads, std::string* doubt = nullptr);

/// Adds a later game's verdict.
void add_verdict(Verdict& sum, Verdict next);

/// The firms for which the first-order conditions are no proof, as their revenue rises above its tangent.
/// Only the commodities that are `apart` count, or all if that is empty.
void add_suspects(const Market& market, const NetworkPoint& point, std::vector<int>& firms,
                  const std::vector<bool>& apart = {});
void add_suspects(const Model& model, const Period& period, const NetworkPoint& point,
                  std::vector<int>& firms);

/// What can be held against a point that meets all first-order conditions.
struct Objection {
  int firm = -1;  ///< The one that gains most, if any gains.
  double gain = 0;
  std::vector<NetworkPoint> better{};  ///< After its reply. The prices are as before.
  std::string caveat{};                ///< Names the firms of which neither a proof nor a gain was found.
};

Objection object_to(const Case& judged, std::vector<int> suspects);

}  // namespace semistar::detail
