#pragma once

#include <array>

#include "semistar/network.hpp"

namespace semistar::detail {

/// A list of numbers in a point. Without a member it is `sales`, or else among the `others`.
struct Field {
  std::string_view name;
  Vector NetworkPoint::*member = nullptr;

  [[nodiscard]] Eigen::Map<Vector> in(NetworkPoint& point) const {
    if (member == nullptr && name == "sales") return {point.sales.data(), point.sales.size()};
    if (member != nullptr) return {(point.*member).data(), (point.*member).size()};
    const auto found = point.others.find(name);
    if (found == point.others.end()) return {nullptr, 0};
    return {found->second.data(), found->second.size()};
  }

  /// For one of the others. A point lacks it if it has no entries.
  void shape(NetworkPoint& point, std::size_t size) const {
    if (size > 0) point.others[std::string(name)].setZero(static_cast<Index>(size));
  }

  /// Empty if the point lacks it.
  [[nodiscard]] Eigen::Map<const Vector> in(const NetworkPoint& point) const {
    if (member != nullptr) return {(point.*member).data(), (point.*member).size()};
    if (name == "sales") return {point.sales.data(), point.sales.size()};
    const auto found = point.others.find(name);
    if (found == point.others.end()) return {nullptr, 0};
    return {found->second.data(), found->second.size()};
  }
};

namespace fields {

inline constexpr Field quantities{"quantities", &NetworkPoint::quantities};
inline constexpr Field dispatch{"dispatch", &NetworkPoint::dispatch};
inline constexpr Field limit_prices{"limit_prices", &NetworkPoint::limit_prices};
inline constexpr Field prices{"prices", &NetworkPoint::prices};
inline constexpr Field totals{"totals", &NetworkPoint::totals};
inline constexpr Field transport_prices{"transport_prices", &NetworkPoint::transport_prices};
inline constexpr Field flows{"flows", &NetworkPoint::flows};
inline constexpr Field line_prices{"line_prices", &NetworkPoint::line_prices};
inline constexpr Field charge{"charge", &NetworkPoint::charge};
inline constexpr Field discharge{"discharge", &NetworkPoint::discharge};
inline constexpr Field level{"level", &NetworkPoint::level};
inline constexpr Field cap_prices{"cap_prices", &NetworkPoint::cap_prices};
inline constexpr Field sales{"sales"};
inline constexpr Field built{"built"};  // By project. Each period has the same.
inline constexpr Field converted{"converted"};
inline constexpr Field accepted{"accepted"};  // By bid.
inline constexpr Field unserved{"unserved"};  // By node.
inline constexpr Field spill{"spill"};
inline constexpr Field shifts{"shifts"};  // By line: how far the operator moves its phase shift.
inline constexpr Field rule_prices{"rule_prices"};

/// Those that are members and vectors.
inline constexpr std::array vectors{quantities, dispatch,         limit_prices, prices,
                                    totals,     transport_prices, flows,        line_prices,
                                    charge,     discharge,        level,        cap_prices};

}  // namespace fields

/// Where a point has a number, and by what it is multiplied there.
struct Slot {
  const Field* field = nullptr;
  Index index = 0;
  double scale = 1;
};

}  // namespace semistar::detail
