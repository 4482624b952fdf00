#pragma once

#include <cstdint>

#include "semistar/market.hpp"

namespace semistar::detail {

/// A market of the paper's random family (section 7), with numbers of six significant digits.
/// Unless `paper` is set, outputs cannot be negative.
Market random_market(Index firms, Index commodities, std::uint64_t seed, bool paper);

}  // namespace semistar::detail
