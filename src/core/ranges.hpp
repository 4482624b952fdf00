#pragma once

#include <algorithm>
#include <array>
#include <functional>

#include "platform/memory.hpp"
#include "semistar/context.hpp"

// Loops over long vectors on threads. The split depends on the length alone and partial results
// are combined in order, so the bits do not depend on the number of threads.
namespace semistar::detail {

inline constexpr Index max_ranges = 64;

struct Range {
  Index number;
  Index begin;
  Index end;

  [[nodiscard]] Index size() const { return end - begin; }

  template <class V>
  auto operator()(V& vector) const {
    return vector.segment(begin, end - begin);
  }
};

/// How many ranges `size` is split into, if each brings `width` partial sums with it.
inline Index range_count(Index size, Index width = 1) {
  const Index shortest = std::max<Index>(16384, 4 * width);
  return std::clamp<Index>(size / shortest, 1, max_ranges);
}

template <class Body>
void for_ranges(Context& context, Index size, Index count, const Body& body) {
  context.parallel_for(count, [&](Index k, int /*thread*/) {
    body(Range{k, size * k / count, size * (k + 1) / count});
  });
}

template <class Body>
void for_ranges(Context& context, Index size, const Body& body) {
  for_ranges(context, size, range_count(size), body);
}

template <class Body>
void for_each_index(Context& context, Index size, const Body& body) {
  for_ranges(context, size, [&](Range r) {
    for (Index i = r.begin; i < r.end; ++i) body(i);
  });
}

template <class Body, class Combine>
double reduce_ranges(Context& context, Index size, const Body& body, const Combine& combine) {
  std::array<double, max_ranges> partial;
  for_ranges(context, size, [&](Range range) { partial[range.number] = body(range); });
  double result = partial[0];
  for (Index k = 1; k < range_count(size); ++k) result = combine(result, partial[k]);
  return result;
}

template <class Body>
double sum_ranges(Context& context, Index size, const Body& body) {
  return reduce_ranges(context, size, body, std::plus<>());
}

template <class Body>
double max_of_ranges(Context& context, Index size, const Body& body) {
  return reduce_ranges(context, size, body, [](double a, double b) { return std::max(a, b); });
}

inline bool all_finite(Context& context, const Vector& values) {
  return sum_ranges(context, values.size(), [&](Range r) { return (r(values) * 0.0).sum(); }) == 0;
}

inline void copy(Context& context, const Vector& from, Vector& to) {
  resize_large(to, from.size());
  for_ranges(context, from.size(), [&](Range r) { r(to) = r(from); });
}

/// A vector of sums over all ranges, such as the total of each group.
class GroupSums {
 public:
  /// Calls `body(range, sums)`, which adds to `sums`, an array of `width` zeros.
  template <class Body>
  void compute(Context& context, Index size, Index width, const Body& body) {
    partial_.setZero(width + padding, range_count(size, width));
    for_ranges(context, size, partial_.cols(),
               [&](Range range) { body(range, partial_.col(range.number).data()); });
    sums_ = partial_.col(0).head(width);
    for (Index k = 1; k < partial_.cols(); ++k) sums_ += partial_.col(k).head(width);
  }

  Vector& sums() { return sums_; }

 private:
  static constexpr Index padding = 16;  // Keeps threads off each other's cache lines.
  Matrix partial_;
  Vector sums_;
};

}  // namespace semistar::detail
