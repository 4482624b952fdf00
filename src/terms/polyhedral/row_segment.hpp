#pragma once

#include "semistar/types.hpp"

namespace semistar::detail {

/// A row that is zero outside the columns [begin, end), and stored densely there.
struct RowSegment {
  const double* values;
  int begin;
  int end;

  /// For a column within the segment.
  const double& operator[](Index j) const { return values[j - begin]; }

  [[nodiscard]] double at(Index j) const { return j >= begin && j < end ? values[j - begin] : 0; }
};

}  // namespace semistar::detail
