#include "linear/factors/product.hpp"

#include <array>

#include "platform/kernels.hpp"

namespace semistar::detail {

void add_product(double factor, const Eigen::Ref<const Matrix>& left, const Eigen::Ref<const Matrix>& right,
                 Eigen::Ref<Matrix> sum, Entries entries) {
  // A tile of `left` stays in the first-level cache while the columns of `right` pass.
  constexpr Index height = 32;
  constexpr Index depth = 64;
  alignas(64) std::array<double, height * depth> tile;
  const Kernels& kernels = fastest_kernels();
  for (Index k = 0; k < left.cols(); k += depth) {
    const Index count = std::min(depth, left.cols() - k);
    for (Index i = 0; i < left.rows(); i += height) {
      const Index rows = std::min(height, left.rows() - i);
      Eigen::Map<Matrix>(tile.data(), rows, count) = factor * left.block(i, k, rows, count);
      for (Index j = 0; j < (entries == Entries::lower ? i + rows : sum.cols()); ++j)
        kernels.add_combination(right.col(j).data() + k, count, tile.data(), rows, &sum(i, j), rows);
    }
  }
}

}  // namespace semistar::detail
