#pragma once

#include "semistar/types.hpp"

namespace semistar::detail {

/// With `lower`, entries above the diagonal may be left out.
enum class Entries { all, lower };

/// sum += factor·left·right. Unlike Eigen's product, it runs on the kernels chosen for the processor.
void add_product(double factor, const Eigen::Ref<const Matrix>& left, const Eigen::Ref<const Matrix>& right,
                 Eigen::Ref<Matrix> sum, Entries entries = Entries::all);

}  // namespace semistar::detail
