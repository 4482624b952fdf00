#include "core/require.hpp"
#include "linear/newton_system.hpp"
#include "semistar/check.hpp"

namespace semistar {

JacobianCheck check_jacobian(const Map& map, const Vector& x) {
  const Index size = x.size();
  Context context;
  const auto value_at = [&](const Vector& point) {
    Vector value(size);
    detail::require(map.evaluate(point, value, context) && value.allFinite(),
                    "f must be defined around x, but is not");
    return value;
  };
  const Vector value = value_at(x);
  detail::Linearization linear;
  map.jacobian(x, value, linear.jacobian(), context);
  detail::require(linear.load(size, context), "the Jacobian has an entry that is not finite");
  Vector row_sizes;
  linear->row_sizes(row_sizes);

  JacobianCheck worst;
  double worst_excess = -1;
  Vector column;
  for (Index j = 0; j < size; ++j) {
    const double step = 1e-6 * std::max(1.0, std::abs(x[j]));
    const Vector estimate =
        (value_at(x + step * Vector::Unit(size, j)) - value_at(x - step * Vector::Unit(size, j))) /
        (2 * step);
    linear->multiply(Vector::Unit(size, j), column, detail::Side::plain);
    for (Index i = 0; i < size; ++i) {
      const double allowed =
          1e-5 * std::abs(estimate[i]) + 1e-7 * row_sizes[i] + 1e-14 * std::abs(value[i]) / step + 1e-11;
      const double excess = std::abs(column[i] - estimate[i]) / allowed;
      if (excess <= worst_excess) continue;
      worst_excess = excess;
      worst = {excess <= 1, i, j, column[i], estimate[i], {}};
    }
  }
  worst.message = fmt::format(
      worst.passed
          ? fmt::runtime(
                "the Jacobian agrees with finite differences; at worst, entry ({}, {}) is {:.6g} for {:.6g}")
          : fmt::runtime("entry ({}, {}) of the Jacobian is {:.6g}, but finite differences give {:.6g}"),
      worst.row, worst.column, worst.given, worst.estimate);
  return worst;
}

}  // namespace semistar
