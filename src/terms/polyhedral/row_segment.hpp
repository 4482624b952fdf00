#pragma once

#include <algorithm>

#include "platform/kernels.hpp"

namespace semistar::detail {

/// A row that is zero outside the columns [begin, end), and stored densely there.
struct RowSegment {
  const double* values;
  int begin;
  int end;

  /// For a column within the segment.
  double operator[](Index j) const { return values[j - begin]; }

  [[nodiscard]] double at(Index j) const { return j >= begin && j < end ? values[j - begin] : 0; }

  [[nodiscard]] double dot(const double* v) const { return detail::dot(values, v + begin, end - begin); }

  /// For a v that is set only in the columns of `other`, and counts as zero elsewhere.
  [[nodiscard]] double dot_within(const RowSegment& other, const double* v) const {
    const int from = std::max(begin, other.begin);
    const int to = std::min(end, other.end);
    return from < to ? detail::dot(values + (from - begin), v + from, to - from) : 0;
  }

  /// v += factor·row.
  void add_to(double* v, double factor) const { add_scaled(factor, values, v + begin, end - begin); }
};

}  // namespace semistar::detail
