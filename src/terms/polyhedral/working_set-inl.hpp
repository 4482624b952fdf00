// Read once for each instruction set, by dual_active_set.cpp, so it has no include guard.

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <vector>

#include "platform/lanes-inl.hpp"
#include "platform/watch.hpp"
#include "terms/polyhedral/dual_active_set.hpp"
#include "terms/updated_cholesky.hpp"

HWY_BEFORE_NAMESPACE();
namespace semistar::detail::HWY_NAMESPACE {

/// The constraints of a `DenseProx` that are held as equations, and the solution for them. The working rows
/// stay independent on the free coordinates, so M = AΓ⁻¹Aᵀ on those has a Cholesky factor.
///
/// Coordinates and rows are padded with zeros to whole vectors. Whether a coordinate is free is as good as
/// random, so the loops over them read that as a number and do not ask.
class WorkingSet {
 protected:
  // Relative to the magnitudes that went into the quantity tested.
  static constexpr double rounding = 2e-15;  // A smaller violation is none.
  static constexpr double polished = 1e-8;   // How much of the forces' rounding outlasts `polish`.

  /// Takes the problem's numbers, with no coordinate's piece set yet and no working row.
  void load_problem(const DenseProx& problem) {
    p_ = problem;
    width_ = whole_vectors(p_.size);
    reserve();
    if (const Index j = width_ - lanes; width_ > p_.size) {
      for (double* array : {x_, gradient_, inverse_metric_, point_, slope_, entry_, held_, softness_})
        store(all(0), array + j);
      store(all(1), metric_ + j);
      store(all(-infinity), low_ + j);
      store(all(infinity), high_ + j);
    }
    Index j = 0;
    for (; j + lanes <= p_.size; j += lanes) {
      store(load(p_.x + j), x_ + j);
      store(load(p_.gradient + j), gradient_ + j);
      store(load(p_.metric + j), metric_ + j);
      store(all(1) / load(p_.metric + j), inverse_metric_ + j);
    }
    for (; j < p_.size; ++j) {
      x_[j] = p_.x[j];
      gradient_[j] = p_.gradient[j];
      metric_[j] = p_.metric[j];
      inverse_metric_[j] = 1 / p_.metric[j];
    }
    pad_rows();
    forget_rows();
    rows_hold_ = true;
    drifted_ = pivoted_ = false;
  }

  HWY_INLINE void set_piece(Index j, int piece) {
    static constexpr std::array beyond{-infinity, infinity};
    const Graph graph = p_.graphs[j];
    low_[j] = *(piece > 0 ? &graph[piece - 1] : &beyond.front());
    high_[j] = *(piece < last_piece(graph) ? &graph[piece + 1] : &beyond.back());
    entry_[j] = graph[piece];
    held_[j] = piece & 1;
    softness_[j] = (1 - (piece & 1)) * inverse_metric_[j];
    p_.pieces[j] = piece;
  }

  /// Makes the rows that have a side the working ones, but for those that depend on earlier ones.
  void factor_working_rows() {
    constexpr double safely_independent = 1e-11;  // Least squared sine, where it is found by subtraction.
    forget_rows();
    Index first = 0;
    for (Index r = 0; r < p_.row_count; ++r) {
      if (p_.sides[r] == 0) continue;
      count_step();
      const Index count = working_count();
      while (first < count && p_.rows[working_[first]].end <= p_.rows[r].begin) ++first;
      const double diagonal = reduce(row(r), 1, first);
      const double schur = diagonal - detail::dot(reduced_ + first, reduced_ + first, count - first);
      if (count < free_count_ && schur > safely_independent * diagonal &&
          std::isfinite(bound(r, p_.sides[r]))) {
        factor_.append(reduced_, schur, first);
        working_.push_back(r);
      } else {
        p_.sides[r] = 0;
      }
    }
  }

  /// Leaves R⁻ᵀAΓ⁻¹n in `reduced_`, for n = side·normal, which meets no working row before `first`.
  /// Returns nᵀΓ⁻¹n.
  double reduce(RowSegment normal, int side, Index first) {
    for (Index j = normal.begin; j < normal.end; j += lanes)
      store(all(side) * load(softness_ + j) * load(&normal[j]), residual_ + j);
    for (Index i = first; i < working_count(); ++i) {
      const RowSegment other = row(working_[i]);
      const int begin = std::max(normal.begin, other.begin);
      const int end = std::min(normal.end, other.end);
      reduced_[i] = begin < end ? dot({&other[begin], begin, end}, residual_) : 0;
    }
    factor_.forward(reduced_, first);
    return side * dot(normal, residual_);
  }

  void solve_on_working_set() {
    pivoted_ = false;
    for (Index j = 0; j < width_; j += lanes) {
      const auto is_held = load(held_ + j) > all(0);
      const Lanes entry = load(entry_ + j);
      const Lanes x = load(x_ + j);
      const Lanes gradient = load(gradient_ + j);
      store(hn::IfThenElse(is_held, entry, x - (gradient + entry) * load(softness_ + j)), point_ + j);
      store(hn::IfThenElse(is_held, load(metric_ + j) * (x - entry) - gradient, entry), slope_ + j);
      store(all(0), force_ + j);
    }
    for (Index i = 0; i < working_count(); i += lanes) store(all(0), multiplier_ + i);
    refine();
  }

  /// Refines until the working rows hold to the rounding of the point itself, however large the forces are.
  void polish() {
    constexpr int most_refinements = 4;  // Each gains many digits, or none will.
    for (int pass = 0; pass < most_refinements; ++pass) {
      refine();
      if (rows_hold_) break;
    }
    drifted_ = false;
  }

  void drop_row(Index position) {
    count_step();
    p_.sides[working_[position]] = 0;
    std::copy(multiplier_ + position + 1, multiplier_ + working_count(), multiplier_ + position);
    working_.erase(working_.begin() + position);
    factor_.remove(position);
  }

  /// Moves a coordinate from its knot onto the segment on this side.
  void release(Index j, int side) {
    count_step();
    set_piece(j, p_.pieces[j] + side);
    slope_[j] = entry_[j];
    ++free_count_;
    const double root = std::sqrt(softness_[j]);
    for (Index i = 0; i < working_count(); ++i) reduced_[i] = root * row(working_[i]).at(j);
    factor_.update(reduced_);
  }

  [[nodiscard]] bool has_wrong_sign(Index position) const {
    const Index r = working_[position];
    return p_.sides[r] * multiplier_[position] < 0 && p_.lower[r] < p_.upper[r];
  }

  /// How far these values lie outside what their pieces allow; negative within.
  [[nodiscard]] HWY_INLINE Lanes excess(Lanes values, Index j) const {
    return hn::Max(load(low_ + j) - values, values - load(high_ + j));
  }

  /// The size of point[j], and a share of the numbers from which it was computed.
  [[nodiscard]] HWY_INLINE Lanes magnitudes(Index j, double share) const {
    const Lanes moved = (hn::Abs(load(gradient_ + j)) + hn::Abs(load(force_ + j))) * load(softness_ + j);
    return hn::Abs(load(point_ + j)) +
           all(share) * ((all(1) - load(held_ + j)) * hn::Abs(load(x_ + j)) + moved);
  }

  [[nodiscard]] double magnitude(Index j, double share) const {
    std::array<double, lanes> neighbours;
    store(magnitudes(j - j % lanes, share), neighbours.data());
    return neighbours[j % lanes];
  }

  [[nodiscard]] double row_magnitude(Index r, double share) const {
    const RowSegment a = row(r);
    Lanes sum = all(0);
    for (Index j = a.begin; j < a.end; j += lanes) sum = sum + hn::Abs(load(&a[j])) * magnitudes(j, share);
    return sum_of(sum);
  }

  HWY_INLINE static double dot(RowSegment a, const double* v) {
    Lanes even = all(0);
    Lanes odd = even;
    Index j = a.begin;
    for (; j + lanes < a.end; j += 2 * lanes) {
      even = hn::MulAdd(load(&a[j]), load(v + j), even);
      odd = hn::MulAdd(load(&a[j + lanes]), load(v + j + lanes), odd);
    }
    if (j < a.end) even = hn::MulAdd(load(&a[j]), load(v + j), even);
    return sum_of(even + odd);
  }

  /// Σ aⱼ·weightⱼ·bⱼ, over the columns of a, which b must have too.
  HWY_INLINE static double weighted_dot(RowSegment a, const double* weight, RowSegment b) {
    Lanes sum = all(0);
    for (Index j = a.begin; j < a.end; j += lanes)
      sum = hn::MulAdd(load(&a[j]) * load(weight + j), load(&b[j]), sum);
    return sum_of(sum);
  }

  HWY_INLINE void add_to_residual(RowSegment a, double factor) {
    double* residual = residual_;
    for (Index j = a.begin; j < a.end; j += lanes)
      store(hn::MulAdd(all(factor), load(&a[j]), load(residual + j)), residual + j);
  }

  HWY_INLINE void clear_residual() {
    for (Index j = 0; j < width_; j += lanes) store(all(0), residual_ + j);
  }

  HWY_INLINE void count_step() {
    constexpr Index work_between_looks = 1 << 20;  // At the clock; in multiplications, roughly.
    work_ += p_.size * p_.row_count;
    if (work_ < work_between_looks) return;
    work_ = 0;
    heed_limits();
  }

  [[nodiscard]] RowSegment row(Index r) const { return rows_[r]; }
  [[nodiscard]] RowSegment residual() const { return {residual_, 0, static_cast<int>(width_)}; }
  [[nodiscard]] double bound(Index r, int side) const { return side > 0 ? p_.upper[r] : p_.lower[r]; }
  [[nodiscard]] Index working_count() const { return std::ssize(working_); }

  DenseProx p_;
  UpdatedCholesky factor_;
  std::vector<Index> working_;
  Index width_ = 0;  ///< The size, with its padding.
  Index free_count_ = 0;
  bool pivoted_ = false;   ///< Since the point and the multipliers were last computed afresh.
  bool drifted_ = false;   ///< The point has moved since the last `polish`.
  bool rows_hold_ = true;  ///< The latest `refine` found nothing to correct.

  // By coordinate.
  double* x_ = nullptr;
  double* gradient_ = nullptr;
  double* metric_ = nullptr;
  double* inverse_metric_ = nullptr;
  double* entry_ = nullptr;  ///< Of its graph: the knot, or the segment's slope.
  double* low_ = nullptr;    ///< The entries beside it. On a knot they bound the slope, and else the point.
  double* high_ = nullptr;
  double* held_ = nullptr;      ///< 1 on a knot, else 0.
  double* softness_ = nullptr;  ///< 1/Γⱼ if free, else 0.
  double* point_ = nullptr;
  double* slope_ = nullptr;     ///< The element of ∂φⱼ.
  double* force_ = nullptr;     ///< Aᵀμ.
  double* residual_ = nullptr;  ///< The entering normal, less its part in the working rows.
  // By working row.
  double* multiplier_ = nullptr;
  double* reduced_ = nullptr;
  double* direction_ = nullptr;
  double* correction_ = nullptr;

 private:
  static int whole_vectors(Index count) { return static_cast<int>((count + lanes - 1) & -lanes); }

  // There are no more working rows than coordinates.
  void reserve() {
    if (width_ <= arrays_.rows()) return;
    const std::array arrays{&x_,        &gradient_,   &metric_,   &inverse_metric_, &entry_,     &low_,
                            &high_,     &held_,       &softness_, &point_,          &slope_,     &force_,
                            &residual_, &multiplier_, &reduced_,  &direction_,      &correction_};
    arrays_.resize(width_, std::ssize(arrays));
    for (Index k = 0; k < arrays_.cols(); ++k) *arrays[k] = arrays_.col(k).data();
  }

  void pad_rows() {
    rows_ = p_.rows;
    if (p_.has_full_rows) return;  // What lies beyond them meets only the zeros of the coordinates' padding.
    Index stored = 0;
    int ragged = 0;
    for (const RowSegment& a : std::span(p_.rows, p_.row_count)) {
      stored += a.end - a.begin + 2 * lanes;
      ragged |= a.begin | a.end;
    }
    if (ragged % lanes == 0) return;
    if (padded_values_.size() < stored) padded_values_.resize(2 * stored);
    if (std::ssize(padded_rows_) < p_.row_count) padded_rows_.resize(p_.row_count);
    double* values = padded_values_.data();
    for (Index r = 0; r < p_.row_count; ++r) {
      const RowSegment a = p_.rows[r];
      const int begin = a.begin & -static_cast<int>(lanes);
      const int end = whole_vectors(a.end);
      store(all(0), values);
      store(all(0), values + (end - lanes - begin));
      for (Index j = a.begin; j < a.end; ++j) values[j - begin] = a[j];
      padded_rows_[r] = {values, begin, end};
      values += end - begin;
    }
    rows_ = padded_rows_.data();
  }

  void forget_rows() {
    factor_.reset(std::min(p_.size, p_.row_count));
    working_.clear();
  }

  // Moves the multipliers so that the working rows hold.
  void refine() {
    const Index count = working_count();
    rows_hold_ = true;
    for (Index i = 0; i < count; ++i) {
      const double target = bound(working_[i], p_.sides[working_[i]]);
      direction_[i] = dot(row(working_[i]), point_) - target;
      const double error = std::abs(direction_[i]);
      rows_hold_ = rows_hold_ && (error <= rounding * std::abs(target) ||
                                  error <= rounding * row_magnitude(working_[i], polished));
    }
    if (rows_hold_) return;
    factor_.forward(direction_);
    factor_.backward(direction_);
    clear_residual();
    for (Index i = 0; i < count; ++i) {
      add_to_residual(row(working_[i]), direction_[i]);
      multiplier_[i] += direction_[i];
    }
    for (Index j = 0; j < width_; j += lanes) {
      const Lanes push = load(residual_ + j);
      store(load(force_ + j) + push, force_ + j);
      store(load(point_ + j) - load(softness_ + j) * push, point_ + j);
      store(load(slope_ + j) - load(held_ + j) * push, slope_ + j);
    }
  }

  Matrix arrays_;
  const RowSegment* rows_ = nullptr;
  std::vector<RowSegment> padded_rows_;
  Vector padded_values_;
  Index work_ = 0;  // Since the limits were last heeded.
};

}  // namespace semistar::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
