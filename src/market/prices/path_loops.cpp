#include "market/prices/path_loops.hpp"

#include "market/prices/tuning.hpp"
#include "platform/instruction_sets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "market/prices/path_loops.cpp"
#include <hwy/foreach_target.h>
// After the above.
#include "platform/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace semistar::detail::HWY_NAMESPACE {
namespace {

/// The loops over a range of amounts, as many at once as `Tag` has lanes.
template <class Tag, bool HasTies>
struct Over {
  using Values = hn::Vec<Tag>;
  static constexpr Index width = hn::MaxLanes(Tag());

  static HWY_INLINE Values each(double value) { return hn::Set(Tag(), value); }
  static HWY_INLINE Values get(const Array& array, Index j) { return hn::LoadU(Tag(), array.data() + j); }
  static HWY_INLINE void put(Values values, Array& array, Index j) {
    hn::StoreU(values, Tag(), array.data() + j);
  }
  static HWY_INLINE double total(Values values) { return hn::GetLane(hn::SumOfLanes(Tag(), values)); }
  static HWY_INLINE double least(Values values) { return hn::GetLane(hn::MinOfLanes(Tag(), values)); }

  struct Bound {
    Values gap;
    Values pull;
    Values inverse_gap;
    Values gap_step;
    Values pull_step;
  };

  struct Bounds {
    Bound lower;
    Bound upper;
  };

  // One division serves both.
  static HWY_INLINE Bounds bounds_at(const PathPoint& point, Index j) {
    const Values below = get(point.gaps[0], j);
    const Values above = get(point.gaps[1], j);
    const Values inverse = each(1) / (below * above);
    return {{below, get(point.pulls[0], j), inverse * above, each(0), each(0)},
            {above, get(point.pulls[1], j), inverse * below, each(0), each(0)}};
  }

  static HWY_INLINE void set_steps(Bound& bound, Values gap_step, Values target) {
    bound.gap_step = gap_step;
    bound.pull_step = (target - bound.pull * gap_step) * bound.inverse_gap - bound.pull;
  }

  /// An amount's step, less that of the bound on this side, if one is given.
  static HWY_INLINE Values step_of(const PathScene& scene, const PathDirection& direction, Index j,
                                   int side = -1) {
    const Values own = get(direction.x, j);
    if constexpr (!HasTies) return own;
    const Values share = get(scene.responses.to_capacity, j);
    return own + (side < 0 ? share : share - get(scene.program.rates[side], j)) * get(direction.built, j);
  }

  static HWY_INLINE Bounds bounds_along(const PathScene& scene, const PathDirection& direction, Index j) {
    Bounds bounds = bounds_at(scene.point, j);
    set_steps(bounds.lower, step_of(scene, direction, j, 0), get(direction.targets[0], j));
    set_steps(bounds.upper, hn::Neg(step_of(scene, direction, j, 1)), get(direction.targets[1], j));
    return bounds;
  }

  // A bound is a spring of stiffness pull/gap. Eliminating a tied amount leaves its springs, in series, to
  // the capacity; written so, nothing cancels.
  static double respond(const PathScene& scene, double least_stiffness, Index first, Index end) {
    Values sum = each(0);
    for (Index j = first; j < end; j += width) {
      const auto [lower, upper] = bounds_at(scene.point, j);
      const Values below = lower.pull * lower.inverse_gap;
      const Values above = upper.pull * upper.inverse_gap;
      const Values curvature = get(scene.program.curvature, j) + each(least_stiffness);
      const Values own = each(1) / (curvature + below + above);
      put(own, scene.responses.own, j);
      sum = sum + (lower.gap * lower.pull + upper.gap * upper.pull);
      if constexpr (HasTies) {
        const Values low = get(scene.program.rates[0], j);
        const Values high = get(scene.program.rates[1], j);
        put(own * (below * low + above * high), scene.responses.to_capacity, j);
        put(own * (below * above * (high - low) * (high - low) +
                   curvature * (below * low * low + above * high * high)),
            scene.for_capacity, j);
      }
    }
    return total(sum);
  }

  static HWY_INLINE Values target_of(const Bound& bound, const Aim& aim, const Array& before, Index j) {
    if (aim.kind == Aim::second_order)
      return each(aim.product) - each(aim.trust) * bound.gap_step * bound.pull_step;
    const Values ahead =
        (bound.gap + each(aim.primal) * bound.gap_step) * (bound.pull + each(aim.dual) * bound.pull_step);
    const Values most = each(aim.product * price_tuning::usual_spread);
    const Values usual = hn::Min(hn::Max(ahead, each(aim.product / price_tuning::usual_spread)), most);
    return get(before, j) + hn::Max(usual - ahead, hn::Neg(most));
  }

  // A bound pushes with target/gap.
  static void aim(const PathScene& scene, Aim aim, const PathDirection& before, PathDirection& next,
                  Array& trial, Index first, Index end) {
    const PriceProgram& program = scene.program;
    for (Index j = first; j < end; j += width) {
      Values up = each(0);
      Values down = each(0);
      if (aim.kind != Aim::zero) {
        const auto [lower, upper] = bounds_along(scene, before, j);
        up = target_of(lower, aim, before.targets[0], j);
        down = target_of(upper, aim, before.targets[1], j);
        put(up, next.targets[0], j);
        put(down, next.targets[1], j);
        up = up * lower.inverse_gap;
        down = down * upper.inverse_gap;
      } else {
        put(up, next.targets[0], j);
        put(down, next.targets[1], j);
      }
      const Values x = get(scene.point.x, j);
      const Values push =
          get(scene.point.forces, j) - get(program.cost, j) - get(program.curvature, j) * x + up - down;
      const Values step = get(scene.responses.own, j) * push;
      put(step, next.x, j);
      put(x + step, trial, j);
      if constexpr (HasTies) {
        put(get(scene.responses.to_capacity, j) * push + down * get(program.rates[1], j) -
                up * get(program.rates[0], j),
            scene.for_capacity, j);
      }
    }
  }

  static void measure(const PathScene& scene, const PathDirection& direction, Reach& reach, Index first,
                      Index end) {
    Values primal = each(0);  // The most negative step, as a share of its value.
    Values dual = each(0);
    Values by_primal = each(0);
    Values by_dual = each(0);
    Values by_both = each(0);
    for (Index j = first; j < end; j += width) {
      const auto [lower, upper] = bounds_along(scene, direction, j);
      primal =
          hn::Min(primal, hn::Min(lower.gap_step * lower.inverse_gap, upper.gap_step * upper.inverse_gap));
      dual = hn::Min(dual, hn::Min(lower.pull_step * upper.pull, upper.pull_step * lower.pull) /
                               (lower.pull * upper.pull));
      by_primal = by_primal + (lower.pull * lower.gap_step + upper.pull * upper.gap_step);
      by_dual = by_dual + (lower.gap * lower.pull_step + upper.gap * upper.pull_step);
      by_both = by_both + (lower.gap_step * lower.pull_step + upper.gap_step * upper.pull_step);
    }
    reach = {std::min(reach.primal, 1 / std::abs(least(primal))),
             std::min(reach.dual, 1 / std::abs(least(dual))), reach.by_primal + total(by_primal),
             reach.by_dual + total(by_dual), reach.by_both + total(by_both)};
  }

  static void advance(const PathScene& scene, const PathDirection& direction, double primal, double dual,
                      Index first, Index end) {
    PathPoint& point = scene.point;
    for (Index j = first; j < end; j += width) {
      const auto [lower, upper] = bounds_along(scene, direction, j);
      put(lower.gap + each(primal) * lower.gap_step, point.gaps[0], j);
      put(upper.gap + each(primal) * upper.gap_step, point.gaps[1], j);
      put(lower.pull + each(dual) * lower.pull_step, point.pulls[0], j);
      put(upper.pull + each(dual) * upper.pull_step, point.pulls[1], j);
      put(get(point.x, j) + each(primal) * step_of(scene, direction, j), point.x, j);
      put(get(point.forces, j) + each(dual) * get(direction.forces, j), point.forces, j);
    }
  }
};

/// Calls `body(loops, first, end)` for whole vectors of amounts, and then for the rest.
template <class Body>
void in_lanes(const PathScene& scene, const Body& body) {
  using Wide = hn::CappedTag<double, lanes>;
  using Single = hn::CappedTag<double, 1>;
  const Index size = scene.point.x.size();
  const Index whole = size - size % lanes;
  if (scene.program.has_ties()) {
    body(Over<Wide, true>(), 0, whole);
    body(Over<Single, true>(), whole, size);
  } else {
    body(Over<Wide, false>(), 0, whole);
    body(Over<Single, false>(), whole, size);
  }
}

double respond(const PathScene& scene, double least_stiffness) {
  double sum = 0;
  in_lanes(scene, [&](auto loops, Index first, Index end) {
    sum += loops.respond(scene, least_stiffness, first, end);
  });
  return sum;
}

void aim(const PathScene& scene, const Aim& aim, const PathDirection& before, PathDirection& next,
         Array& trial) {
  in_lanes(scene, [&](auto loops, Index first, Index end) {
    loops.aim(scene, aim, before, next, trial, first, end);
  });
}

Reach measure(const PathScene& scene, const PathDirection& direction) {
  Reach reach;
  in_lanes(scene,
           [&](auto loops, Index first, Index end) { loops.measure(scene, direction, reach, first, end); });
  return reach;
}

void advance(const PathScene& scene, const PathDirection& direction, double primal, double dual) {
  in_lanes(scene, [&](auto loops, Index first, Index end) {
    loops.advance(scene, direction, primal, dual, first, end);
  });
}

PathLoops compiled_path_loops() { return {respond, aim, measure, advance}; }

}  // namespace
}  // namespace semistar::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace semistar::detail {

HWY_EXPORT(compiled_path_loops);

PathLoops choose_path_loops() { return HWY_DYNAMIC_DISPATCH(compiled_path_loops)(); }

}  // namespace semistar::detail
#endif
