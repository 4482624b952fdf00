#include "methods/auto/box_sweeps.hpp"

#include <utility>

#include "linear/sparse/pattern.hpp"
#include "methods/auto/tuning.hpp"

namespace semistar::detail {

void BoxSweeps::run(Engine& engine, const SparseMatrix& matrix, int count, Vector& point) {
  const Bounds& bounds = engine.bounds();
  load_matrix(matrix, engine.metric());
  point = engine.x();
  Vector gradient = engine.value();
  for (int left = count; left > 0 && load_point(point, gradient, bounds);) {
    const bool needs_digits = accelerate(matrix, std::max(1, count / looks_at_bounds), left);
    if (!point_.allFinite()) break;
    point += scale_ * unit_.cwiseProduct(point_.cast<double>().matrix());
    point = (point_ == lower_ && lower_.abs() < largest_single).select(bounds.lower, point);
    point = (point_ == upper_ && upper_.abs() < largest_single).select(bounds.upper, point);
    if (!needs_digits) break;
    multiply_transposed(matrix, point - engine.x(), gradient);
    gradient += engine.value();
  }
  point = bounds.clamp(point);
}

// By Gershgorin's theorem, a metric of the rows' absolute sums is at least J.
void BoxSweeps::load_matrix(const SparseMatrix& matrix, const Vector& metric) {
  const Vector inverse_root = metric.cwiseSqrt().cwiseInverse();
  multiply_plain(matrix, inverse_root, unit_, [](double entry) { return std::abs(entry); });
  unit_ = unit_.cwiseQuotient(inverse_root).cwiseMax(metric).cwiseSqrt().cwiseInverse();
  entries_.resize(matrix.nonZeros());
  for_places(matrix, [&](int i, int j, int e) {
    entries_[e] = static_cast<float>(unit_[i] * matrix.valuePtr()[e] * unit_[j]);
  });
}

// False if the point is as good as solved.
bool BoxSweeps::load_point(const Vector& point, const Vector& gradient, const Bounds& bounds) {
  const auto size_of = [this](const auto& v) {
    return v.cwiseQuotient(unit_).template lpNorm<Eigen::Infinity>();
  };
  scale_ = size_of(bounds.clamp(point - unit_.cwiseAbs2().cwiseProduct(gradient)) - point);
  if (!(scale_ > step_in_rounding * size_of(point) && scale_ < infinity)) return false;
  const auto single = [this](const auto& numbers) -> Floats {
    return (numbers.array() / scale_).max(-largest_single).min(largest_single).template cast<float>();
  };
  offset_ = single(unit_.cwiseProduct(gradient));
  lower_ = single((bounds.lower - point).cwiseQuotient(unit_));
  upper_ = single((bounds.upper - point).cwiseQuotient(unit_));
  for (Floats* vector : {&point_, &center_, &next_center_}) vector->setZero(point.size());
  is_bound_.setZero(point.size());
  return true;
}

// FISTA, restarted whenever the momentum points uphill. Returns true if it ends for want of digits.
bool BoxSweeps::accelerate(const SparseMatrix& matrix, int between_looks, int& left) {
  float age = 0;
  double first_square = 0;
  for (int done = 0; left-- > 0; ++done) {
    heed_limits();
    const Sums sums = sweep(matrix, age / (age + 3));
    if (!(sums.curvature >= falling_away * sums.center_square)) return false;
    if (done == 0) first_square = sums.step_square;
    const double share = std::sqrt(sums.step_square / first_square);
    if (share < single_digits) return true;
    if (done % between_looks == 0 && !have_bounds_changed() && done > 0 &&
        !(std::pow(share, 1 + static_cast<double>(left) / done) < as_good_as_newton))
      return false;
    age = sums.uphill > 0 ? 0 : age + 1;
  }
  return false;
}

BoxSweeps::Sums BoxSweeps::sweep(const SparseMatrix& matrix, float momentum) {
  const int* start = matrix.outerIndexPtr();
  const int* row = matrix.innerIndexPtr();
  Sums sums;
  Eigen::Array<float, Eigen::Dynamic, 1, 0, rows_in_cache> next;
  for (Index first = 0; first < point_.size(); first += rows_in_cache) {
    const Range r{0, first, std::min(first + rows_in_cache, point_.size())};
    next.resize(r.size());
    for (Index j = r.begin; j < r.end; ++j) {
      float sum = 0;
      for (int e = start[j]; e < start[j + 1]; ++e) sum += entries_[e] * center_[row[e]];
      next[j - first] = sum;
    }
    sums.curvature += (next * r(center_)).sum();
    sums.center_square += r(center_).square().sum();
    next = (r(center_) - (next + r(offset_))).max(r(lower_)).min(r(upper_));
    sums.step_square += (r(center_) - next).square().sum();
    sums.uphill += ((r(center_) - next) * (next - r(point_))).sum();
    r(next_center_) = next + momentum * (next - r(point_));
    r(point_) = next;
  }
  center_.swap(next_center_);
  return sums;
}

bool BoxSweeps::have_bounds_changed() {
  Index changes = 0;
  for (Index i = 0; i < point_.size(); ++i) {
    const bool is_bound = point_[i] == lower_[i] || point_[i] == upper_[i];
    changes += std::exchange(is_bound_[i], is_bound) != is_bound ? 1 : 0;
  }
  return changes > 0;
}

}  // namespace semistar::detail
