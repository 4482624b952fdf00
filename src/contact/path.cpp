#include "contact/path.hpp"

#include <algorithm>

namespace semistar::detail {
namespace {

constexpr double least_shift = 1e-11;      // Pivots on the diagonal need it.
constexpr double step_accuracy = 1e-4;     // More would not save a step.
constexpr int most_halvings = 5;           // A shorter step is taken all the same, as it may pass a kink.
constexpr Index remembered_residuals = 3;  // A step must beat the worst of these.

// A stage ends once each contact's residual is about this share of the smoothing, which is then cut.
constexpr double near_path = 0.5;
constexpr double quick_cut = 0.1;  // After one step,
constexpr double slow_cut = 0.5;   // and after more than three.

// A stage that takes longer was too hard, so the smoothing and the pull are both raised.
constexpr Index most_stage_steps = 6;
constexpr double retreat = 5;

}  // namespace

template <int D>
double ContactPath<D>::shift() const {
  return std::clamp(pull_ * smoothing_, least_shift, 1.0);
}

template <int D>
Vector ContactPath<D>::residual(const Vector& x, const Vector& y, bool with_slopes) {
  Vector result = x - y - shift() * (x - centre_);
  for (Index k = 0; k < system_.contacts(); ++k) {
    result.segment<D>(D * k) =
        x.segment<D>(D * k) - approximate_contact<D>(result.segment<D>(D * k), system_.friction()[k],
                                                     smoothing_, with_slopes ? &slopes_[k] : nullptr);
  }
  return result;
}

// With the slopes P of the approximation step, a contact's rows are P·(δy + σ·δx) + (I − P)·δx.
template <int D>
bool ContactPath<D>::find_direction(Vector& rhs) {
  const SparseMatrix& equations = system_.equations();
  const Index first = system_.first_contact_row();
  const int* rows = equations.innerIndexPtr();
  const double unshifted = 1 - shift();
  for (Index j = 0; j < equations.cols(); ++j) {
    const int end = equations.outerIndexPtr()[j + 1];
    for (Index e = std::lower_bound(rows + equations.outerIndexPtr()[j], rows + end, first) - rows; e < end;
         e += D) {
      Local<D> column = Local<D>::Map(equations.valuePtr() + e);
      const Index own = j - rows[e];
      const bool is_on_diagonal = own >= 0 && own < D;
      if (is_on_diagonal) column[own] -= unshifted;
      double* result = newton_.matrix().valuePtr() + e;
      Local<D>::Map(result).noalias() = slopes_[(rows[e] - first) / D] * column;
      if (is_on_diagonal) result[own] += 1;
    }
  }
  Vector all = Vector::Zero(equations.rows());
  all.tail(rhs.size()) = -rhs;
  if (!newton_.factor() || !newton_.solve(all, {.forcing = step_accuracy, .is_rough = true})) return false;
  rhs = all.tail(rhs.size());
  return rhs.allFinite();
}

template <int D>
double ContactPath<D>::step() {
  Vector direction = residual(x_, y_, true);
  stage_residuals_.push_back(direction.norm());
  if (!find_direction(direction)) {
    pull_ *= retreat * retreat;
    begin_stage();
    return 0;
  }
  const Index remembered = std::min(remembered_residuals, std::ssize(stage_residuals_));
  const double to_beat = *std::max_element(stage_residuals_.end() - remembered, stage_residuals_.end());
  const Vector response = system_.respond(x_ + direction) - y_;
  double length = 1;
  double size = residual(x_ + direction, y_ + response, false).norm();
  for (int halvings = 0; !(size < to_beat) && halvings < most_halvings; ++halvings) {
    length /= 2;
    size = residual(x_ + length * direction, y_ + length * response, false).norm();
  }
  x_ += length * direction;
  y_ += length * response;
  adapt(size);
  return length;
}

template <int D>
void ContactPath<D>::adapt(double size) {
  const Index steps = std::ssize(stage_residuals_);
  const bool is_near = size < near_path * smoothing_ * std::sqrt(static_cast<double>(system_.contacts()));
  if (steps == 1 && (is_near || size < quick_cut * stage_residuals_[0])) {
    smoothing_ *= quick_cut;
    pull_ = std::max(least_pull_, pull_ / 2);
  } else if (is_near) {
    smoothing_ *= steps > 3 ? slow_cut : std::sqrt(slow_cut * quick_cut);
  } else if (steps >= most_stage_steps) {
    smoothing_ *= retreat;
    pull_ *= retreat;
  } else {
    return;
  }
  begin_stage();
}

template class ContactPath<2>;
template class ContactPath<3>;

}  // namespace semistar::detail
