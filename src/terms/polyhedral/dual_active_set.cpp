#include "terms/polyhedral/dual_active_set.hpp"

#include "platform/instruction_sets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "terms/polyhedral/dual_active_set.cpp"
#include <hwy/foreach_target.h>
// After the above.
#include "terms/polyhedral/working_set-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace semistar::detail::HWY_NAMESPACE {
namespace {

// All relative to the magnitudes that went into the quantity tested.
constexpr double excusable = 1e-12;      // A smaller violation, of a dependent constraint, is no conflict.
constexpr double suspicious = 1e-10;     // A smaller one may be the drift of updates.
constexpr double independent = 1e-20;    // Least squared sine between a new normal and the rest.
constexpr double negligible = 1e-11;     // Least coefficient in a linear dependence.
constexpr double vanishing = 1e-21;      // A smaller coordinate is what rounding left of a zero.
constexpr double never_excusable = 1e6;  // Times a constraint's own noise; the others cannot add so much.
constexpr double tolerated_noise = 100;  // Times that noise: a row that is off by more at the end has failed.

// What is left of a squared normal after projection, as a share of it.
constexpr double much_cancelled = 1e-6;  // Half the digits of the rest are error, so it is projected again.
constexpr double all_cancelled = 1e-28;  // Another projection would leave nothing either.
constexpr int most_projections = 2;

// Of the worst squared distance at the last scan of all rows. A pivot on less may be one on rounding, while a
// row that was not looked at is plainly violated.
constexpr double still_worth_a_pivot = 1e-2;

// Coordinates that have left their segments are held together if they are this many. Unlike pivots, such
// leaps could cycle, so there are only a few.
constexpr Index fewest_for_leap = 3;
constexpr int most_leaps = 8;

constexpr Index pivots_for_each = 30;  // Row or piece. Only cycling takes more.
constexpr Index spare_pivots = 100;
constexpr double underflow = 1e-300;

class Pivots final : public DualActiveSet, WorkingSet {
 public:
  Outcome solve(const DenseProx& problem) override {
    // A free coordinate is told by its inverse metric being above 0.
    for (const double metric : std::span(problem.metric, problem.size)) {
      if (!(metric < infinity)) return Outcome::breakdown;
    }
    Violation violation = start(problem);
    int leaps = 0;
    for (Index pivots = 0; pivots < spare_pivots || pivots < most_pivots(); ++pivots) {
      if (pivoted_ && (violation.index < 0 || violation.amount <= suspicious * size_of(violation, 1))) {
        solve_on_working_set();
        polish();
      } else if (violation.index < 0) {
        return finish() ? Outcome::solved : Outcome::breakdown;
      } else if (p_.takes_shortcuts && leaps < most_leaps && hold_together(violation)) {
        ++leaps;
      } else if (!enforce(violation)) {
        return Outcome::infeasible;
      }
      violation = worst_violation();
    }
    return Outcome::breakdown;
  }

  [[nodiscard]] const std::vector<WeightedRow>& conflict() const override { return conflict_; }

 private:
  /// A row, or the end of a coordinate's segment, that is passed by `amount` in direction `side`.
  struct Violation {
    Index index = -1;
    bool is_row = false;
    int side = 0;
    double amount = 0;
    double distance = 0;  ///< Squared, in the metric.
  };

  struct Suspect {
    Index row;
    double value;
    double amount;
  };

  /// The working constraint whose multiplier reaches a bound first.
  struct Blocker {
    Index index = -1;  ///< A position in `working_`, or a coordinate.
    bool is_row = false;
    double step = infinity;
  };

  [[nodiscard]] Index most_pivots() const {
    Index choices = p_.row_count;
    for (const Graph graph : std::span(p_.graphs, p_.size)) choices += std::ssize(graph);
    return spare_pivots + pivots_for_each * choices;
  }

  // The first working set.

  /// Returns what it violates most.
  Violation start(const DenseProx& problem) {
    load_problem(problem);
    excused_.clear();
    suspect_count_ = 0;
    if (std::ssize(suspects_) < p_.row_count) {
      suspects_.resize(p_.row_count);
      row_weight_.resize(p_.row_count + lanes);
    }
    for (Index r = 0; r < p_.row_count; r += lanes) store(all(0), &row_weight_[r]);
    if (std::all_of(p_.sides, p_.sides + p_.row_count, std::logical_not())) {
      solve_without_rows();
      if (worst_violation().index < 0) return {};
      // Rows hold the point back, so it will end nearer to x than to that solution.
      for (Index j = 0; j < p_.size && p_.takes_shortcuts; ++j)
        p_.pieces[j] = nearest_point(p_.graphs[j], x_[j]).piece;
      suspect_count_ = 0;
    }
    free_count_ = 0;
    for (Index j = 0; j < p_.size; ++j) {
      set_piece(j, valid_piece(p_.graphs[j], p_.pieces[j]));
      free_count_ += on_knot(p_.pieces[j]) ? 0 : 1;
    }
    factor_working_rows();
    solve_on_working_set();
    settle();
    return worst_violation();
  }

  void solve_without_rows() {
    for (Index j = 0; j < p_.size; ++j) {
      const ScalarProx found = scalar_prox(p_.graphs[j], p_.pieces[j], x_[j], gradient_[j], metric_[j]);
      set_piece(j, found.piece);
      point_[j] = found.point;
      slope_[j] = found.subgradient;
    }
    for (Index j = 0; j < width_; j += lanes) store(all(0), force_ + j);
  }

  /// Drops constraints from the working set until all its multipliers are admissible.
  void settle() {
    while (drop_wrong_multipliers()) solve_on_working_set();
    polish();
  }

  bool drop_wrong_multipliers() {
    bool dropped = false;
    for (Index i = working_count() - 1; i >= 0; --i) {
      if (!has_wrong_sign(i)) continue;
      drop_row(i);
      dropped = true;
    }
    if (dropped) return true;  // Wrong rows spoil the multipliers of the kinks.
    for (Index first = 0; first < width_; first += lanes) {
      const auto is_wrong =
          hn::And(load(held_ + first) > all(0), excess(load(slope_ + first), first) > all(0));
      for (unsigned wrong = lanes_where(is_wrong); wrong != 0; wrong &= wrong - 1) {
        const Index j = first + std::countr_zero(wrong);
        release(j, slope_[j] < low_[j] ? -1 : 1);
        dropped = true;
      }
    }
    return dropped;
  }

  // The choice of a pivot.

  Violation worst_violation() {
    Violation worst = worst_coordinate();
    // Most rows are far from binding, so all are read again only when the suspects have little left to mend.
    find_suspects(suspect_count_, [this](Index k) { return suspects_[k].row; });
    weigh_suspects(worst);
    if (suspect_count_ > 0 && worst.distance > still_worth_a_pivot * scanned_distance_) return worst;
    find_suspects(p_.row_count, std::identity());
    weigh_suspects(worst);
    scanned_distance_ = worst.distance;
    return worst;
  }

  /// How far the free coordinates are beyond their segments.
  [[nodiscard]] HWY_INLINE Lanes overshoots(Index j) const {
    return hn::IfThenZeroElse(load(held_ + j) > all(0), excess(load(point_ + j), j));
  }

  [[nodiscard]] HWY_INLINE Violation worst_coordinate() const {
    Index worst = -1;
    double worst_distance = 0;
    for (Index first = 0; first < width_; first += lanes) {
      const Lanes amounts = overshoots(first);
      const Lanes distances = amounts * amounts * load(metric_ + first);
      const auto is_worse = hn::And(amounts > all(0), distances > all(worst_distance));
      if (lanes_where(is_worse) == 0) continue;
      std::array<double, lanes> real;
      store(hn::IfThenElseZero(amounts > all(rounding) * magnitudes(first, polished), distances),
            real.data());
      for (Index k = 0; k < lanes; ++k) {
        const double distance = is_excused(~(first + k)) ? 0 : real[k];
        worst = distance > worst_distance ? first + k : worst;
        worst_distance = std::max(worst_distance, distance);
      }
    }
    if (worst < 0) return {};
    const double above = point_[worst] - high_[worst];
    return {worst, false, above > 0 ? 1 : -1, std::max(low_[worst] - point_[worst], above), worst_distance};
  }

  /// The violated ones among `count` rows. A branch on each product would keep the next from starting.
  template <class RowAt>
  HWY_INLINE void find_suspects(Index count, const RowAt& row_at) {
    Index found = 0;
    for (Index k = 0; k < count; ++k) {
      const Index r = row_at(k);
      const double value = dot(row(r), point_);
      const double amount = std::max(p_.lower[r] - value, value - p_.upper[r]);
      suspects_[found] = {r, value, amount};
      found += static_cast<Index>(p_.sides[r] == 0) & static_cast<Index>(amount > 0);
    }
    suspect_count_ = found;
  }

  HWY_INLINE void weigh_suspects(Violation& worst) {
    const std::span suspects(suspects_.data(), suspect_count_);
    for (const Suspect& suspect : suspects) {
      const Index r = suspect.row;
      if (row_weight_[r] == 0) row_weight_[r] = 1 / weighted_dot(row(r), inverse_metric_, row(r));
    }
    while (true) {
      Suspect* found = nullptr;
      double most = worst.distance;
      for (Suspect& suspect : suspects) {
        const double distance = suspect.amount * suspect.amount * row_weight_[suspect.row];
        found = distance > most ? &suspect : found;
        most = std::max(most, distance);
      }
      if (found == nullptr) return;
      const auto [r, value, amount] = *found;
      found->amount = 0;
      if (!(amount > rounding * row_magnitude(r, polished)) || is_excused(r)) continue;
      worst = {r, true, value > p_.upper[r] ? 1 : -1, amount, most};
      return;
    }
  }

  /// Holds all coordinates that are plainly violated, as one new factor is cheaper than a pivot for each.
  /// False if they are few, or would leave the rows no freedom.
  bool hold_together(const Violation& worst) {
    if (worst.is_row || free_count_ - fewest_for_leap <= working_count()) return false;
    strays_.clear();
    for (Index first = 0; first < width_; first += lanes) {
      const Lanes amounts = overshoots(first);
      const auto is_plain =
          amounts * amounts * load(metric_ + first) > all(still_worth_a_pivot * worst.distance);
      for (unsigned found = lanes_where(hn::And(amounts > all(0), is_plain)); found != 0; found &= found - 1)
        strays_.push_back(first + std::countr_zero(found));
    }
    const Index count = std::ssize(strays_);
    if (count < fewest_for_leap || free_count_ - count <= working_count()) return false;
    for (const Index j : strays_) set_piece(j, p_.pieces[j] + (point_[j] > high_[j] ? 1 : -1));
    free_count_ -= count;
    factor_working_rows();
    do {
      solve_on_working_set();
    } while (drop_wrong_multipliers());
    pivoted_ = drifted_ = true;  // The polish waits until the end.
    return true;
  }

  // One pivot.

  /// Raises the violated constraint's multiplier until it holds. Returns false if it never would.
  bool enforce(Violation violation) {
    const double jump = jump_at(violation);
    for (double raised = 0;;) {
      count_step();
      const double rate = find_direction(violation);
      // A dependent constraint is violated by the working rows' errors too, so those go first.
      if (rate == 0 && raised == 0 && drifted_) {
        polish();
        violation.amount = amount_of(violation);
        if (violation.amount <= 0) return true;
        continue;
      }
      if (rate == 0 && raised == 0 && is_excusable(violation)) {
        excuse(violation);
        return true;
      }
      pivoted_ = true;
      drifted_ = drifted_ || rate > 0;
      const double full_step = rate > 0 ? std::max(0.0, violation.amount / rate) : infinity;
      const Blocker blocker = first_blocker(rate == 0, std::min(full_step, jump - raised));
      const double step = std::min({full_step, blocker.step, jump - raised});
      if (step == infinity) return give_up(violation);

      const bool passes_kink = step == jump - raised && step < full_step;
      raise_multiplier(step, rate);
      raised += step;
      violation.amount -= step * rate;
      if (passes_kink) {
        set_piece(violation.index, p_.pieces[violation.index] + 2 * violation.side);
        slope_[violation.index] = entry_[violation.index];
        return true;
      }
      if (step == full_step) {
        violation.is_row ? add_row(violation, raised, rate) : hold_on_knot(violation, raised, rate);
        return true;
      }
      blocker.is_row ? drop_row(blocker.index)
                     : release(blocker.index, residual_[blocker.index] > 0 ? -1 : 1);
    }
  }

  /// Splits the entering normal n into Aᵀ·direction + residual, with the residual Γ⁻¹-orthogonal to the
  /// working rows. Returns the rate at which the violation falls with n's multiplier, or 0 if n depends
  /// on the working set.
  double find_direction(const Violation& violation) {
    const Index count = working_count();
    double length = 0;
    if (violation.is_row) {
      length = reduce(row(violation.index), violation.side, 0);
      clear_residual();
      add_to_residual(row(violation.index), violation.side);
    } else {
      length = softness_[violation.index];
      clear_residual();
      residual_[violation.index] = violation.side;
      for (Index i = 0; i < count; ++i)
        reduced_[i] = violation.side * length * row(working_[i]).at(violation.index);
      factor_.forward(reduced_);
    }
    for (Index i = 0; i < count; ++i) direction_[i] = reduced_[i];
    factor_.backward(direction_);
    for (Index i = 0; i < count; ++i) {
      if (direction_[i] != 0) add_to_residual(row(working_[i]), -direction_[i]);
    }
    // As a sum of squares this is far more exact than length − ‖reduced‖².
    double rate = weighted_dot(residual(), softness_, residual());
    for (int pass = 0;
         pass < most_projections && rate < much_cancelled * length && rate > all_cancelled * length; ++pass) {
      project_residual_again();
      rate = weighted_dot(residual(), softness_, residual());
    }
    return count < free_count_ && rate > independent * length ? rate : 0;
  }

  /// After much cancellation, what is left may be mostly error.
  void project_residual_again() {
    for (Index i = 0; i < working_count(); ++i)
      correction_[i] = weighted_dot(row(working_[i]), softness_, residual());
    factor_.forward(correction_);
    factor_.backward(correction_);
    for (Index i = 0; i < working_count(); ++i) {
      direction_[i] += correction_[i];
      add_to_residual(row(working_[i]), -correction_[i]);
    }
  }

  /// For a dependent normal nothing else limits the step, so a coefficient that is mere rounding must not be
  /// a pivot.
  void drop_negligible_coefficients() {
    double largest = 0;
    for (Index i = 0; i < working_count(); ++i) {
      const RowSegment a = row(working_[i]);
      reduced_[i] = weighted_dot(a, softness_, a) * direction_[i] * direction_[i];
      largest = std::max(largest, reduced_[i]);
    }
    for (Index i = 0; i < working_count(); ++i) {
      if (direction_[i] == 0 || reduced_[i] > negligible * negligible * largest) continue;
      add_to_residual(row(working_[i]), direction_[i]);
      direction_[i] = 0;
    }
  }

  [[nodiscard]] bool is_residual_rounding(Index j) const {
    double sum = 0;
    for (Index i = 0; i < working_count(); ++i) sum += std::abs(direction_[i] * row(working_[i]).at(j));
    return std::abs(residual_[j]) <= negligible * sum || std::abs(residual_[j]) < underflow;
  }

  Blocker first_blocker(bool dependent, double longest_step) {
    if (dependent) drop_negligible_coefficients();
    Blocker first;
    for (Index i = 0; i < working_count(); ++i) {
      const Index r = working_[i];
      const bool falls = p_.sides[r] * direction_[i] > 0 && p_.lower[r] < p_.upper[r];
      const double step = falls ? std::max(0.0, multiplier_[i] / direction_[i]) : infinity;
      if (step < first.step) first = {i, true, step};
    }
    for (Index begin = 0; begin < width_; begin += lanes) {
      const Lanes push = load(held_ + begin) * load(residual_ + begin);
      const Lanes reached = load(slope_ + begin) - all(std::min(first.step, longest_step)) * push;
      const auto leaves = hn::Or(reached <= load(low_ + begin), reached >= load(high_ + begin));
      for (unsigned blocks = lanes_where(hn::And(leaves, hn::Ne(push, all(0)))); blocks != 0;
           blocks &= blocks - 1) {
        const Index j = begin + std::countr_zero(blocks);
        const double step = std::max(0.0, (slope_[j] - (residual_[j] > 0 ? low_ : high_)[j]) / residual_[j]);
        if (step < first.step && !(dependent && is_residual_rounding(j))) first = {j, false, step};
      }
    }
    return first;
  }

  /// A kink's multiplier ends at the next slope.
  [[nodiscard]] double jump_at(const Violation& violation) const {
    if (violation.is_row) return infinity;
    const double* slope = &p_.graphs[violation.index][p_.pieces[violation.index]];
    return std::abs(slope[Index{2} * violation.side] - slope[0]);
  }

  [[nodiscard]] double amount_of(const Violation& violation) const {
    const auto& [index, is_row, side, amount, distance] = violation;
    return side * (is_row ? dot(row(index), point_) - bound(index, side)
                          : point_[index] - (side > 0 ? high_ : low_)[index]);
  }

  /// Along the latest direction. The point stays if the entering normal is dependent.
  HWY_INLINE void raise_multiplier(double step, double rate) {
    const Lanes move = all(rate > 0 ? step : 0);
    for (Index i = 0; i < working_count(); ++i) multiplier_[i] -= step * direction_[i];
    for (Index j = 0; j < width_; j += lanes) {
      store(load(point_ + j) - move * load(softness_ + j) * load(residual_ + j), point_ + j);
      store(load(slope_ + j) - load(held_ + j) * all(step) * load(residual_ + j), slope_ + j);
    }
  }

  HWY_INLINE void add_row(const Violation& entering, double multiplier, double rate) {
    multiplier_[working_count()] = entering.side * multiplier;
    for (Index i = 0; i < working_count(); ++i) reduced_[i] *= entering.side;
    factor_.append(reduced_, rate);
    working_.push_back(entering.index);
    p_.sides[entering.index] = static_cast<std::int8_t>(entering.side);
  }

  HWY_INLINE void hold_on_knot(const Violation& entering, double multiplier, double rate) {
    const Index j = entering.index;
    const double root = std::sqrt(metric_[j]);
    for (Index i = 0; i < working_count(); ++i) reduced_[i] *= root;
    factor_.downdate(reduced_, rate * metric_[j]);
    set_piece(j, p_.pieces[j] + entering.side);
    point_[j] = entry_[j];
    slope_[j] += entering.side * multiplier;
    --free_count_;
  }

  // Rounding, and the end.

  [[nodiscard]] double size_of(const Violation& violation, double share) const {
    return violation.is_row ? row_magnitude(violation.index, share) : magnitude(violation.index, share);
  }

  /// Rounding also reaches a constraint through the others, even if all of its own coordinates are zero.
  [[nodiscard]] double noise_in(const Violation& constraint) const {
    // Both in the metric, which takes out the units.
    Lanes largest = all(0);
    for (Index j = 0; j < width_; j += lanes)
      largest = hn::Max(largest, hn::Sqrt(load(metric_ + j)) * magnitudes(j, polished));
    double coefficients = constraint.is_row ? 0 : std::sqrt(inverse_metric_[constraint.index]);
    const RowSegment a = constraint.is_row ? row(constraint.index) : RowSegment{};
    for (Index j = a.begin; j < a.end; ++j) coefficients += std::abs(a[j]) * std::sqrt(inverse_metric_[j]);
    return excusable * size_of(constraint, polished) +
           rounding * coefficients * hn::GetLane(hn::MaxOfLanes(tag, largest));
  }

  /// Tells rounding, as in 0.1 + 0.2 ≤ 0.3, from a true violation of a constraint that depends on the others.
  [[nodiscard]] bool is_excusable(const Violation& violation) const {
    double noise = noise_in(violation);
    if (violation.amount > never_excusable * noise) return false;
    for (Index i = 0; i < working_count(); ++i) {
      if (direction_[i] != 0) noise += std::abs(direction_[i]) * noise_in({working_[i], true});
    }
    return violation.amount <= noise;
  }

  [[nodiscard]] bool is_excused(Index code) const {
    return !excused_.empty() && std::find(excused_.begin(), excused_.end(), code) != excused_.end();
  }

  void excuse(const Violation& violation) {
    excused_.push_back(violation.is_row ? violation.index : ~violation.index);
  }

  /// Nothing mends the violation. Returns true if that is only rounding after all.
  bool give_up(const Violation& violation) {
    conflict_.clear();
    if (violation.is_row) conflict_.push_back({violation.index, static_cast<double>(violation.side)});
    for (Index i = 0; i < working_count(); ++i) {
      if (direction_[i] != 0) conflict_.push_back({working_[i], -direction_[i]});
    }
    if (!is_excusable(violation)) return false;
    excuse(violation);
    solve_on_working_set();  // The abandoned multiplier has to be taken out of the others.
    settle();
    return true;
  }

  /// Forces the signs and intervals that hold up to rounding, so that the subgradient is one.
  bool finish() {
    std::fill_n(p_.multipliers, p_.row_count, 0.0);
    clear_residual();
    for (Index i = 0; i < working_count(); ++i) {
      if (has_wrong_sign(i)) {
        add_to_residual(row(working_[i]), -multiplier_[i]);
      } else {
        p_.multipliers[working_[i]] = multiplier_[i];
      }
    }
    for (Index j = 0; j < width_; j += lanes) {
      store(load(force_ + j) + load(residual_ + j), force_ + j);
      const auto is_held = load(held_ + j) > all(0);
      Lanes point = load(point_ + j);
      point = hn::IfThenZeroElse(hn::Abs(point) < all(vanishing) * magnitudes(j, 1), point);
      store(hn::IfThenElse(is_held, point, within_piece(point, j)), point_ + j);
      store(hn::IfThenElse(is_held, within_piece(load(slope_ + j), j), load(slope_ + j)), slope_ + j);
    }
    for (Index j = 0; j < p_.size; ++j) {
      p_.point[j] = point_[j];
      p_.subgradient[j] = slope_[j] + force_[j];
    }
    return (rows_hold_ && excused_.empty()) || rows_hold_but_for_noise();
  }

  /// Unlike Highway's Min and Max, it keeps a NaN.
  [[nodiscard]] HWY_INLINE Lanes within_piece(Lanes values, Index j) const {
    const Lanes low = load(low_ + j);
    const Lanes high = load(high_ + j);
    return hn::IfThenElse(values < low, low, hn::IfThenElse(values > high, high, values));
  }

  [[nodiscard]] bool rows_hold_but_for_noise() const {
    for (Index r = 0; r < p_.row_count; ++r) {
      const double value = dot(row(r), point_);
      const double low = p_.sides[r] > 0 ? p_.upper[r] : p_.lower[r];
      const double high = p_.sides[r] < 0 ? p_.lower[r] : p_.upper[r];
      const double off = std::max(low - value, value - high);
      if (!(off <= 0 || off <= tolerated_noise * noise_in({r, true}))) return false;
    }
    return true;
  }

  std::vector<WeightedRow> conflict_;
  std::vector<Index> strays_;
  std::vector<Index> excused_;      // Rows, and coordinates as ~j, that only rounding violates.
  std::vector<double> row_weight_;  // 1/aΓ⁻¹aᵀ, or 0 until it is needed.
  Index suspect_count_ = 0;
  std::vector<Suspect> suspects_;  // Rows that were violated when all were last looked at.
  double scanned_distance_ = 0;    // The worst one then.
};

std::unique_ptr<DualActiveSet> make_pivots() { return std::make_unique<Pivots>(); }

}  // namespace
}  // namespace semistar::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace semistar::detail {

HWY_EXPORT(make_pivots);

std::unique_ptr<DualActiveSet> make_dual_active_set() { return HWY_DYNAMIC_DISPATCH(make_pivots)(); }

}  // namespace semistar::detail
#endif
