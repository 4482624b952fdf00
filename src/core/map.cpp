#include "semistar/map.hpp"

#include "core/ranges.hpp"

namespace semistar {
double Map::residual_norm(const Vector& /*x*/, const Vector& /*value*/, const Vector& v,
                          Context& context) const {
  return detail::max_of_ranges(context, v.size(),
                               [&](detail::Range r) { return r(v).lpNorm<Eigen::Infinity>(); });
}

}  // namespace semistar
