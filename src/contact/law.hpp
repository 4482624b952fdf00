#pragma once

#include <cmath>

#include "semistar/types.hpp"

// Coulomb's law at one contact of D dimensions.
namespace semistar::detail {

template <int D>
using Local = Eigen::Matrix<double, D, 1>;
template <int D>
using LocalMatrix = Eigen::Matrix<double, D, D>;

template <int D>
double tangential_size(const Local<D>& v) {
  return D == 2 ? std::abs(v[1]) : v.template tail<D - 1>().norm();
}

/// max(x, 0), rounded off over a width of about `smoothing`, and its slope.
struct Ramp {
  Ramp(double x, double smoothing) {
    const double root = std::sqrt(x * x + 4 * smoothing * smoothing);
    if (root == 0) return;
    value = x > 0 ? (x + root) / 2 : 2 * smoothing * smoothing / (root - x);
    slope = value / root;
  }
  double value = 0;
  double slope = 0;
};

/// The approximation step from z = r − u: the normal entry goes to max(z_N, 0), and the others into the disc
/// that friction then allows. The law holds just if this gives r again (Alart and Curnier). `slopes` gets its
/// Jacobian.
template <int D>
Local<D> approximate_contact(const Local<D>& z, double friction, double smoothing,
                             LocalMatrix<D>* slopes = nullptr) {
  constexpr double centre = 1e-9;  // So near the disc's centre, a quotient of lengths is its limit.
  const Ramp normal(z[0], smoothing);
  const double radius = friction * normal.value;
  const double length = tangential_size(z);
  const Ramp inside(radius - length, smoothing);
  const Ramp opposite(-radius - length, smoothing);
  const double by_length = inside.slope - opposite.slope;
  const double kept = radius - inside.value + opposite.value;  // About min(length, radius).
  const bool is_central = length <= centre * (radius + smoothing);
  const double share = is_central       ? by_length
                       : smoothing == 0 ? std::min(1.0, radius / length)
                                        : kept / length;
  Local<D> point = share * z;
  point[0] = normal.value;
  if (slopes == nullptr) return point;
  Local<D> along = length > 0 ? Local<D>(z / length) : Local<D>::Zero();
  along[0] = 0;
  *slopes = share * LocalMatrix<D>::Identity() + (by_length - share) * along * along.transpose();
  slopes->col(0) = (1 - inside.slope - opposite.slope) * friction * normal.slope * along;
  (*slopes)(0, 0) = normal.slope;
  return point;
}

/// r − proj(r − û), with the projection onto the friction cone. It is zero just if the law holds.
template <int D>
Local<D> contact_error(const Local<D>& r, Local<D> u, double friction) {
  u[0] += friction * tangential_size(u);
  const Local<D> z = r - u;
  const double length = tangential_size(z);
  if (friction * length <= -z[0]) return r;
  if (length <= friction * z[0]) return u;
  // What the projection takes off is a multiple of the cone's normal. Written so, a large r hides little of
  // û.
  Local<D> outward = z / length;
  outward[0] = -friction;
  return u + (length - friction * z[0]) / (1 + friction * friction) * outward;
}

}  // namespace semistar::detail
