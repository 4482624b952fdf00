#include "methods/certificate/examination.hpp"

#include "core/random.hpp"
#include "methods/certificate/constraints.hpp"
#include "methods/certificate/fading.hpp"
#include "methods/certificate/lost_constants.hpp"

namespace semistar::detail {
namespace {

constexpr double idle_share_if_level = 1e-4;  // Finite differences find such slopes in rounding alone.
constexpr double level_share = 1e-5;    // A row that changes less when its unknowns move by 1 % is level.
constexpr double real_progress = 1e-3;  // Of the first residual.
constexpr int few_refusals = 2;         // Quadratic convergence needs no more to settle.
constexpr int long_run = 20;            // Iterations: enough to get far out.
constexpr double held_drift = 1e-3;  // Of what a singular direction would give: the point is held in place.

class Examination {
 public:
  Examination(Engine& engine, const Circumstances& circumstances, Residual residual)
      : engine_(engine),
        case_(circumstances),
        residual_(std::move(residual)),
        rows_(engine, *residual_.value) {}

  /// Nothing if the point has settled.
  std::optional<Evidence> objection() {
    if (!measure_rows()) return refusal(Finding::open);
    const bool is_small_enough =
        is_within_tolerance() || (meets_tolerance_but_for_rounding() && !has_moved_in_vain());
    may_be_level_ = may_be_level();
    residual_.value = {};
    unknowns_.emplace(rows_, may_be_level_ ? idle_share_if_level : idle_share);
    Loan v = std::move(residual_.v);
    if (error_ > rounding_of_row) {
      if (!unknowns_->apply_inverse(*v, slow_share())) return refusal(Finding::open);
      correction_ = std::move(v);
      if (error_ > allowed_share() || !is_correction_small()) {
        const std::optional<Index> outward = is_within_tolerance() ? outward_coordinate() : std::nullopt;
        return refusal(outward ? Finding::moving_out : Finding::open, outward.value_or(0));
      }
      if (!engine_.is_affine() && has_moved_in_vain()) return refusal(Finding::open);
    }
    return is_small_enough ? std::nullopt : std::optional(refusal(Finding::open));
  }

  /// A point far out can settle too, if f has faded there or its constants are lost in rounding.
  Judgement verdict_on_settled_point() {
    std::vector<Index> idle = idle_coordinates();
    correction_ = {};
    if (const auto drowned = drowned_coordinate()) return {residual_.norm, Finding::run_away, *drowned};
    unknowns_.reset();
    if (may_be_level_)
      add_level_rows(engine_, case_.start, std::max(2 * error_, level_share), rows_.terms(), idle);
    if (const auto faded = faded_coordinate(engine_, case_.start, idle, rows_.terms()))
      return {residual_.norm, error_ > rounding_of_row ? Finding::moving_out : Finding::run_away, *faded};
    if (may_hide_conflict(engine_)) look_for_conflict(engine_);
    return {residual_.norm, is_within_tolerance() ? Finding::solved : Finding::solved_to_rounding};
  }

 private:
  Evidence refusal(Finding finding, Index coordinate = 0) {
    if (!correction_) return {{residual_.norm, finding, coordinate}};
    return {{residual_.norm, finding, coordinate}, std::move(correction_), unknowns_->take_unit()};
  }

  [[nodiscard]] bool is_within_tolerance() const { return residual_.norm <= case_.tolerance; }

  [[nodiscard]] double allowed_share() const {
    return std::clamp(case_.tolerance, case_.pace == Pace::quick ? tightest_share : tightest_share_if_slow,
                      loosest_share);
  }

  [[nodiscard]] double slow_share() const { return std::max(allowed_share(), tightest_share_if_slow); }

  [[nodiscard]] bool is_correction_small() const {
    return unknowns_->dwarf(*correction_, allowed_share()) ||
           (error_ <= row_slack && unknowns_->dwarf_but_for_noise(*correction_, allowed_share()));
  }

  /// Finds the backward error. Returns whether the constraints hold.
  bool measure_rows() {
    error_ = rows_.backward_error(*residual_.v);
    if (case_.pace == Pace::quick && error_ <= allowed_share() && constraints_hold(engine_, engine_.d()))
      return true;
    if (!rows_.follow_links(*residual_.value)) return false;
    error_ = rows_.backward_error(*residual_.v);
    if (error_ > rounding_of_row && engine_.is_nearly_affine() && engine_.jacobian().lists_entries()) {
      rows_.excuse_noise(*residual_.v);
      error_ = rows_.backward_error(*residual_.v);
    }
    return true;
  }

  bool meets_tolerance_but_for_rounding() {
    const auto v = residual_.v->array();
    return engine_.norm_at_d(residual_, (v.abs() <= rounding_of_row * rows_.terms().array()).select(0, v)) <=
           case_.tolerance;
  }

  /// Far enough out, any residual is small beside its terms: that of sin x + 2 is rounding at x = 1e16.
  bool has_moved_in_vain() {
    if (residual_.norm <= real_progress * case_.first_residual()) return false;
    Vector moved = engine_.d() - case_.start;
    engine_.jacobian().sum_term_sizes(moved, Side::plain);
    return (moved.array() > real_progress * rows_.terms().array()).any();
  }

  /// Where f is down to its last digits, the Jacobian may promise a slope that f does not show.
  [[nodiscard]] bool may_be_level() const {
    return !engine_.is_nearly_affine() &&
           (case_.pace != Pace::quick || case_.refusals > few_refusals || case_.so_far.history.empty() ||
            (residual_.value->array() == 0).any());
  }

  /// The unknown that the Newton correction enlarges most, if it enlarges any noticeably.
  [[nodiscard]] std::optional<Index> outward_coordinate() const {
    std::optional<Index> outward;
    double most = loosest_share;
    for (Index j = 0; j < engine_.size(); ++j) {
      const double size = std::abs(engine_.d()[j]);
      const double growth = std::abs(engine_.d()[j] - (*correction_)[j]) - size;
      if (growth <= most * size || growth <= allowed_share() * unknowns_->unit()[j] || size == 0) continue;
      most = growth / size;
      outward = j;
    }
    return outward;
  }

  /// Those without effect on f, and those that passed only because their effect is slight.
  [[nodiscard]] std::vector<Index> idle_coordinates() const {
    if (engine_.is_affine()) return {};
    const Vector& d = engine_.d();
    std::vector<Index> idle = unknowns_->idle();
    // One that has shrunk so quickly is near a zero, and not far out. In a long run it may have come back.
    if (!may_be_level_ && case_.so_far.iterations < long_run)
      std::erase_if(idle,
                    [&](Index j) { return std::abs(d[j]) <= vanished_share * std::abs(case_.start[j]); });
    for (Index j = 0; j < engine_.size() && correction_; ++j) {
      if (-(*correction_)[j] * d[j] > loosest_share * d[j] * d[j]) idle.push_back(j);
    }
    return idle;
  }

  /// A constraint whose multiplier is lost in rounding may as well be pulling away, and so holds nothing.
  [[nodiscard]] bool has_row_without_force() const {
    const auto is_lost = [this](int j) {
      return std::abs(engine_.prox().subgradient[j]) <= rounding_of_row * rows_.terms()[j];
    };
    bool found = false;
    engine_.prox().subspace.for_rows(
        [&](std::span<const int> index, std::span<const double> /*value*/, double compliance) {
          found = found || (compliance == 0 && std::all_of(index.begin(), index.end(), is_lost));
        });
    return found;
  }

  /// An unknown that has outgrown the problem's own numbers, if nothing else holds the point in place.
  std::optional<Index> drowned_coordinate() {
    const bool has_struggled =
        !case_.so_far.history.empty() && (residual_.norm > tightest_share_if_slow * case_.first_residual() ||
                                          case_.so_far.iterations >= long_run);
    const std::optional<Index> drowned =
        coordinate_beyond_constants(engine_, rows_.terms(), case_.start, has_struggled);
    if (!drowned || has_row_without_force()) return drowned;

    Vector drift = Random(1).vector(engine_.size(), 0.5, 1).cwiseProduct(rows_.terms());
    const bool is_held = unknowns_->apply_inverse(drift, slow_share()) &&
                         unknowns_->dwarf(drift, held_drift * slow_share() / singular_residual);
    return is_held ? std::nullopt : drowned;
  }

  Engine& engine_;
  const Circumstances& case_;
  Residual residual_;  // Its vectors go back once they have served, to be borrowed for the next two.
  RowSizes rows_;
  std::optional<UnknownSizes> unknowns_;
  Loan correction_;  // Minus the Newton correction, if it was needed.
  double error_ = infinity;
  bool may_be_level_ = false;
};

}  // namespace

Evidence examine(Engine& engine, const Circumstances& circumstances, Residual residual) {
  Examination examination(engine, circumstances, std::move(residual));
  std::optional<Evidence> objection = examination.objection();
  return objection ? std::move(*objection) : Evidence{examination.verdict_on_settled_point()};
}

std::optional<Evidence> screen(Engine& engine, const Circumstances& circumstances, Residual residual) {
  return Examination(engine, circumstances, std::move(residual)).objection();
}

}  // namespace semistar::detail
