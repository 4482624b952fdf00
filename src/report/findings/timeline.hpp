#pragma once

#include "market/model/outcome.hpp"
#include "report/chart.hpp"

namespace semistar::detail {

/// A market without periods that has more commodities than this is drawn along them, as they are mostly
/// hours.
inline constexpr Index most_separate_commodities = 15;

/// Each firm's output along the periods, or along many commodities, in memory that grows with neither.
class Timeline {
 public:
  explicit Timeline(std::vector<std::string> periods) : names_(std::move(periods)) {}

  void add(const Outcome& outcome, Index number);

  [[nodiscard]] bool is_along_commodities() const { return is_along_commodities_; }

  /// The firms' outputs stacked, with the rest on top. Empty if there is nothing to draw it along.
  [[nodiscard]] std::string svg(const std::vector<int>& firms, std::string_view y_title) const;

 private:
  void begin(const Outcome& outcome);

  std::vector<std::string> names_;
  bool is_along_commodities_ = false;
  Index stretch_length_ = 1;
  std::vector<int> row_of_;  // By firm. The last row has all that were small at first.
  Matrix outputs_;           // By row and stretch.
  Vector counts_;            // By stretch.
};

}  // namespace semistar::detail
