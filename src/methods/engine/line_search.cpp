#include "methods/engine/line_search.hpp"

namespace semistar::detail {
namespace {

constexpr double share_kept_from_bound = 0.1;  // Of the step, where f is undefined on the bound.

}  // namespace

bool LineSearch::move(double length) {
  // From the far end, so that a full step lands exactly on the kinks.
  const auto point = *end_ + (1 - length) * (*from_ - *end_);
  if (reach_ == Reach::anywhere || engine_.problem().map->extends_beyond_bounds())
    return engine_.move_to(point);
  if (!point.allFinite()) return false;
  const Bounds& bounds = engine_.bounds();
  if (engine_.move_to(bounds.clamp(point))) return true;
  const Vector& x = engine_.x();
  const auto has_landed =
      (x.array() == bounds.lower.array() || x.array() == bounds.upper.array()) && x.array() != from_->array();
  return has_landed.any() && engine_.move_to(has_landed.select(x + share_kept_from_bound * (*from_ - x), x));
}

}  // namespace semistar::detail
