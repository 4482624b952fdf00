#include "linear/factors/product.hpp"

#include "linear/factors/tiles.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// A strip of the right factor stays in the first-level cache, a block of the left one in the second, and a
// block of the right one in the third.
constexpr Index block_depth = 256;
constexpr Index block_rows = 8 * tile_height;
constexpr Index block_columns = 1024;
constexpr Index least_large_side = 200;  // Below it, `TiledFactor` does as well without memory of its own.

using ConstBlock = Eigen::Ref<const Matrix>;

/// Strips of `Width` columns, each row by row, and padded with zeros.
template <Index Width, class Block>
void pack_strips(const Block& block, double factor, double* packed) {
  for (Index first = 0; first < block.cols(); first += Width, packed += Width * block.rows()) {
    Eigen::Map<Eigen::Matrix<double, Width, Eigen::Dynamic>> strip(packed, Width, block.rows());
    if (first + Width <= block.cols()) {
      strip = factor * block.template middleCols<Width>(first).transpose();
    } else {
      strip.setZero();
      strip.topRows(block.cols() - first) = factor * block.rightCols(block.cols() - first).transpose();
    }
  }
}

void add_packed_product(const double* left, const double* right, Index depth, Eigen::Ref<Matrix> sum) {
  for (Index j = 0; j < sum.cols(); j += tile_width) {
    for (Index i = 0; i < sum.rows(); i += tile_height) {
      const Index rows = std::min(tile_height, sum.rows() - i);
      const Index columns = std::min(tile_width, sum.cols() - j);
      for (Index c = 0; c < columns; ++c) {
        __builtin_prefetch(&sum(i, j + c));
        __builtin_prefetch(&sum(i + rows - 1, j + c));
      }
      add_tile(left + i * depth, right + j * depth, depth, &sum(i, j), sum.outerStride(), rows, columns);
    }
  }
}

void add_large_product(double factor, const ConstBlock& left, const ConstBlock& right,
                       Eigen::Ref<Matrix>& sum, bool is_lower) {
  const Index most_depth = std::min(block_depth, left.cols());
  Vector packed_left(block_rows * most_depth);
  Vector packed_right((std::min(block_columns, sum.cols()) + tile_width) * most_depth);
  for (Index j = 0; j < sum.cols(); j += block_columns) {
    const Index columns = std::min(block_columns, sum.cols() - j);
    for (Index k = 0; k < left.cols(); k += block_depth) {
      heed_limits();
      const Index depth = std::min(block_depth, left.cols() - k);
      pack_strips<tile_width>(right.block(k, j, depth, columns), factor, packed_right.data());
      for (Index i = is_lower ? j : 0; i < sum.rows(); i += block_rows) {
        const Index rows = std::min(block_rows, sum.rows() - i);
        pack_strips<tile_height>(left.block(i, k, rows, depth).transpose(), 1, packed_left.data());
        add_packed_product(packed_left.data(), packed_right.data(), depth,
                           sum.block(i, j, rows, is_lower ? std::min(columns, i + rows - j) : columns));
      }
    }
  }
}

}  // namespace

void add_product(double factor, const Eigen::Ref<const Matrix>& left, const Eigen::Ref<const Matrix>& right,
                 Eigen::Ref<Matrix> sum, Entries entries) {
  const bool is_lower = entries == Entries::lower;
  if (std::max(sum.rows(), sum.cols()) >= least_large_side &&
      std::min({sum.rows(), sum.cols(), left.cols()}) >= 2 * tile_height)
    return add_large_product(factor, left, right, sum, is_lower);
  TiledFactor tiles;
  for (Index k = 0; k < left.cols(); k += TiledFactor::most_depth) {
    for (Index j = 0; j < sum.cols(); j += TiledFactor::most_columns) {
      tiles.pack(std::min(TiledFactor::most_depth, left.cols() - k),
                 std::min(TiledFactor::most_columns, sum.cols() - j),
                 [&](Index row, Index column) { return factor * right(k + row, j + column); });
      const Index top = is_lower ? j : 0;
      tiles.add_to(left.col(k).data() + top, left.outerStride(), left.rows() - top, is_lower,
                   sum.col(j).data() + top, sum.outerStride());
    }
  }
}

}  // namespace semistar::detail
