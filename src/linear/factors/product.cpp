#include "linear/factors/product.hpp"

#include "linear/factors/tiles.hpp"

namespace semistar::detail {

void add_product(double factor, const Eigen::Ref<const Matrix>& left, const Eigen::Ref<const Matrix>& right,
                 Eigen::Ref<Matrix> sum, Entries entries) {
  TiledFactor tiles;
  const bool is_lower = entries == Entries::lower;
  for (Index k = 0; k < left.cols(); k += TiledFactor::most_depth) {
    for (Index j = 0; j < sum.cols(); j += TiledFactor::most_columns) {
      tiles.pack(std::min(TiledFactor::most_depth, left.cols() - k),
                 std::min(TiledFactor::most_columns, sum.cols() - j),
                 [&](Index row, Index column) { return factor * right(k + row, j + column); });
      const Index top = is_lower ? j : 0;
      tiles.multiply(left.col(k).data() + top, left.outerStride(), left.rows() - top, is_lower,
                     [&](Index row, Index column, const double* piece, Index count) {
                       double* target = &sum(top + row, j + column);
                       for (Index i = 0; i < count; ++i) target[i] += piece[i];
                     });
    }
  }
}

}  // namespace semistar::detail
