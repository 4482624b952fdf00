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
  const auto is_defined_around = [&](Index j) {
    Vector value(size);
    const Vector move = 1e-6 * Vector::Unit(size, j);
    return map.evaluate(x + move, value, context) && value.allFinite() &&
           map.evaluate(x - move, value, context) && value.allFinite();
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
    linear->multiply(Vector::Unit(size, j), column, detail::Side::plain);
    const auto difference = [&](double length) -> Vector {
      const Vector move = length * Vector::Unit(size, j);
      return (value_at(x + move) - value_at(x - move)) / (2 * length);
    };
    // A small x is near zero, or is stated in small units. The step that suits the Jacobian better counts.
    double step = 1e-6 * (x[j] != 0 ? std::abs(x[j]) : 1);
    Vector estimate = difference(step);
    if (step < 1e-6 && !estimate.isApprox(column, 1e-7) && is_defined_around(j)) {
      if (const Vector other = difference(1e-6); (other - column).norm() < (estimate - column).norm()) {
        estimate = other;
        step = 1e-6;
      }
    }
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
