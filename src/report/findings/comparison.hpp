#pragma once

#include <array>

#include "report/findings/tally.hpp"

namespace semistar::detail {

/// Two scenarios side by side. Places, firms and periods are matched by name.
struct Comparison {
  /// NaN on a side that lacks it, or where it is infinite.
  struct Row {
    std::string_view measure;
    std::string_view name;  ///< Empty for the whole market.
    double before;
    double after;
    double change = after - before;
  };

  using Visit = std::function<void(std::string_view period, const Row&)>;

  /// Price, total and HHI; the gains of each group; and welfare.
  [[nodiscard]] std::vector<Row> whole_market() const;

  /// Price, total and HHI of each place, over all periods.
  [[nodiscard]] std::vector<std::array<Row, 3>> places() const;

  /// Output and profit. Firms that are merged on one side are summed on the other.
  [[nodiscard]] std::vector<std::array<Row, 2>> firms() const;

  /// All of these without a period, and then the places in each period that both sides have.
  void for_rows(const Visit& visit) const;

  const Tally& before;
  const Tally& after;
  std::string before_label;
  std::string after_label;
};

}  // namespace semistar::detail
