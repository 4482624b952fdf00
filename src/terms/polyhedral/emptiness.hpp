#pragma once

#include <optional>
#include <vector>

#include "terms/polyhedral/dual_active_set.hpp"

namespace semistar::detail {

/// Rows of the problem that provably cannot hold together within its bounds, if there are any. It uses the
/// problem's outputs as room to work in.
std::optional<std::vector<Index>> prove_empty(DenseProx problem, DualActiveSet& solver);

}  // namespace semistar::detail
