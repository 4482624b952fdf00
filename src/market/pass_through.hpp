#pragma once

#include "market/model/derivatives.hpp"

namespace semistar::detail {

/// At the points of the game that begins with `first`, for its periods from `from` to before `end`. Outputs
/// are numbered by firm and node, unless only prices are wanted.
Derivatives derivatives_at(const Model& model, const PeriodPtr& first, std::span<const NetworkPoint> points,
                           int from, int end, bool are_outputs_wanted = true);

}  // namespace semistar::detail
