#pragma once

#include "market/model/firms.hpp"

namespace semistar::detail {

/// What was observed, and the costs that follow from it.
struct Calibration {
  struct Entry {
    int line;
    int firm;
    int commodity;
    double quantity;
    double price = 0;
    double stated_margin = std::numeric_limits<double>::quiet_NaN();
    double unit_cost =
        std::numeric_limits<double>::quiet_NaN();  ///< NaN where plants or a curve give the costs.
    bool is_implied = false;  ///< Whether the cost follows from the elasticity, and moves with it.

    [[nodiscard]] double margin() const { return 1 - unit_cost / price; }
  };

  std::vector<Entry> entries;

  Interval elasticities{infinity, 0};  ///< Of the markets.
  bool rests_on_margins = false;       ///< Or else on a stated elasticity.
};

}  // namespace semistar::detail
