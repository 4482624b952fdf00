#include "market/leader/small_program.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>

namespace semistar::detail {
namespace {

constexpr double idle_row = 1e-10;      // A row with a smaller slope is rounding.
constexpr double parallel_row = 1e-10;  // The cosine below which a step does not approach a row.
constexpr double flat_curvature = 1e-10;
constexpr double level_slope = 1e-13;  // Of the terms of the gradient.
constexpr int steps_for_an_unknown = 20;

}  // namespace

int SmallProgram::add(const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& row, Interval range,
                      double penalty) {
  const double length = row.norm();
  if (length <= idle_row) return -1;
  if (size() == rows_.cols()) rows_.conservativeResize(Eigen::NoChange, 2 * Index{size()} + 16);
  rows_.col(size()) = row / length;
  sides_.push_back({{range.low / length, range.high / length}, penalty * length});
  return size() - 1;
}

double SmallProgram::value_at(const Vector& u) const {
  double value = constant + u.dot(gradient - curvature * u / 2);
  for (int r = 0; r < size(); ++r) {
    if (sides_[r].penalty > 0)
      value -= sides_[r].penalty * std::abs(rows_.col(r).dot(u) - sides_[r].range.low);
  }
  return value;
}

// Newton's direction, where the curvature is made definite if it is not.
Vector SmallProgram::ascent_within(const Matrix& room, const Vector& slope) const {
  Matrix reduced = room.transpose() * curvature * room;
  Eigen::LLT<Matrix> factor;
  double shift = flat_curvature * (1 + reduced.lpNorm<Eigen::Infinity>());
  while (shift < infinity) {
    reduced.diagonal().array() += shift;
    if (factor.compute(reduced).info() == Eigen::Success) break;
    shift *= 100;
  }
  return room * factor.solve(slope);
}

bool SmallProgram::maximise(Vector& u, std::vector<Wall>& walls) const {
  const Index d = u.size();
  const auto rows = rows_.leftCols(size());
  Vector values = rows.transpose() * u;
  std::vector<int> signs(sides_.size());  // Of the rows with a penalty: the side of their kink that u is on.
  Vector base = gradient;
  for (int r = 0; r < size(); ++r) {
    if (sides_[r].penalty == 0) continue;
    signs[r] = values[r] < sides_[r].range.low ? -1 : 1;
    base -= signs[r] * sides_[r].penalty * rows.col(r);
  }
  walls.clear();
  int free_steps = 0;  // In a row. The second refines the first.
  for (Index step = 0; step < steps_for_an_unknown * (d + 2); ++step) {
    const Vector pull = curvature * u;
    const Vector slope = base - pull;
    const double noise = level_slope * (1 + base.norm() + pull.norm());
    const Index held = std::ssize(walls);
    Matrix normals(d, held);
    for (Index k = 0; k < held; ++k) normals.col(k) = walls[k].side * rows.col(walls[k].row);
    const Eigen::HouseholderQR<Matrix> factors(normals);
    Matrix room = Matrix::Identity(d, d).rightCols(d - held);
    room.applyOnTheLeft(factors.householderQ());
    const Vector reduced = room.transpose() * slope;
    if (reduced.norm() > noise && free_steps < 3) {
      const Vector way = ascent_within(room, reduced).normalized();
      const double bend = way.dot(curvature * way);
      double length = bend > 0 ? slope.dot(way) / bend : infinity;
      const Vector rates = rows.transpose() * way;
      Wall nearest{-1, 0};
      for (int r = 0; r < size(); ++r) {
        const int side = rates[r] > 0 ? 1 : -1;
        if (std::abs(rates[r]) <= parallel_row || side == signs[r]) continue;
        const double room_left =
            std::max(0.0, ((side > 0 ? sides_[r].range.high : sides_[r].range.low) - values[r]) / rates[r]);
        if (room_left >= length) continue;
        length = room_left;
        nearest = {r, side};
      }
      if (!(length < infinity)) return false;
      u += length * way;
      values += length * rates;
      free_steps = nearest.row < 0 ? free_steps + 1 : 0;
      if (nearest.row >= 0) walls.push_back(nearest);
      continue;
    }
    if (held == 0) return true;
    // A wall goes if it pulls, and a kink is crossed if it must push harder than its two slopes differ.
    const Vector forces = factors.solve(slope);
    Index worst = -1;
    double most = 10 * noise;
    for (Index k = 0; k < held; ++k) {
      const double penalty = sides_[walls[k].row].penalty;
      const double wrong = std::max(-forces[k], penalty > 0 ? forces[k] - 2 * penalty : 0);
      if (wrong <= most) continue;
      most = wrong;
      worst = k;
    }
    if (worst < 0) return true;
    if (const int r = walls[worst].row; forces[worst] > 0) {
      signs[r] = -signs[r];
      base -= 2 * signs[r] * sides_[r].penalty * rows.col(r);
    }
    walls.erase(walls.begin() + worst);
    free_steps = 0;
  }
  return false;
}

}  // namespace semistar::detail
