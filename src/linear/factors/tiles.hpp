#pragma once

#include <algorithm>
#include <array>

#include "platform/kernels.hpp"

namespace semistar::detail {

/// sum += the first rows and columns of a tile's product.
inline void add_tile(const double* left, const double* right, Index depth, double* sum, Index stride,
                     Index rows, Index columns) {
  if (rows == tile_height && columns == tile_width)
    return fastest_kernels().add_tile_product(left, right, depth, sum, stride);
  std::array<double, tile_height * tile_width> tile;
  fastest_kernels().multiply_tile(left, right, depth, tile.data());
  for (Index j = 0; j < columns; ++j) {
    for (Index i = 0; i < rows; ++i) sum[j * stride + i] += tile[j * tile_height + i];
  }
}

/// The right factor of a matrix product, laid out for `multiply_tile`. It stays in the first-level cache.
class TiledFactor {
 public:
  static constexpr Index most_depth = 64;
  static constexpr Index most_columns = 64;

  /// `entry(k, j)` is that in row k of column j.
  template <class Entry>
  void pack(Index depth, Index columns, const Entry& entry) {
    depth_ = depth;
    columns_ = columns;
    double* next = right_.data();
    for (Index first = 0; first < columns; first += tile_width) {
      for (Index k = 0; k < depth; ++k) {
        for (Index j = first; j < first + tile_width; ++j) *next++ = j < columns ? entry(k, j) : 0;
      }
    }
  }

  /// Multiplies a matrix, whose columns are `stride` apart, by this factor. Each piece of a column of the
  /// product goes to `use(first_row, column, entries, count)`. With `is_lower`, pieces that lie wholly above
  /// the diagonal are left out.
  template <class Use>
  void multiply(const double* left, Index stride, Index rows, bool is_lower, const Use& use) {
    const auto multiply_tile = fastest_kernels().multiply_tile;
    for_tiles(left, stride, rows, is_lower, [&](Index i, Index count, Index first, Index end) {
      multiply_tile(left_.data(), &right_[first * depth_], depth_, tile_.data());
      for (Index j = first; j < end; ++j) {
        const double* entries = &tile_[(j - first) * tile_height];
        count == tile_height ? use(i, j, entries, tile_height)
                             : use(i, j, entries, count);  // The first unrolls.
      }
    });
  }

  /// The same, where the product is added to a matrix whose columns are `sum_stride` apart.
  void add_to(const double* left, Index stride, Index rows, bool is_lower, double* sum, Index sum_stride) {
    for_tiles(left, stride, rows, is_lower, [&](Index i, Index count, Index first, Index end) {
      add_tile(left_.data(), &right_[first * depth_], depth_, sum + first * sum_stride + i, sum_stride, count,
               end - first);
    });
  }

 private:
  /// Calls `body(first_row, rows, first_column, end_column)` for each tile, with its rows packed.
  template <class Body>
  void for_tiles(const double* left, Index stride, Index rows, bool is_lower, const Body& body) {
    for (Index i = 0; i < rows; i += tile_height) {
      const Index count = std::min(tile_height, rows - i);
      pack_left(left + i, stride, count);
      const Index end = is_lower ? std::min(columns_, i + count) : columns_;
      for (Index first = 0; first < end; first += tile_width)
        body(i, count, first, std::min(end, first + tile_width));
    }
  }

  void pack_left(const double* left, Index stride, Index count) {
    if (count < tile_height) std::fill_n(left_.begin(), depth_ * tile_height, 0.0);
    for (Index k = 0; k < depth_; ++k) {
      const double* from = left + k * stride;
      double* to = &left_[k * tile_height];
      if (count == tile_height) {
        for (Index i = 0; i < tile_height; ++i) to[i] = from[i];
      } else {
        for (Index i = 0; i < count; ++i) to[i] = from[i];
      }
    }
  }

  Index depth_ = 0;
  Index columns_ = 0;
  alignas(64) std::array<double, most_depth * most_columns> right_;
  alignas(64) std::array<double, most_depth * tile_height> left_;
  alignas(64) std::array<double, tile_height * tile_width> tile_;
};

}  // namespace semistar::detail
