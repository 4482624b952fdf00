#pragma once

#include "semistar/market.hpp"

namespace semistar::detail {

inline constexpr std::size_t large_market =
    100'000;  // Unknowns. Work on fewer is not worth starting threads.

/// Whether a callback reads its point, which can cost more to put together than an iteration.
enum class CallbackPoint { needed, unused };

/// `solve` for a market.
Equilibrium find_equilibrium(const Market& market, const Options& options, const Vector& start,
                             Solver& solver, CallbackPoint callback_point);

}  // namespace semistar::detail
