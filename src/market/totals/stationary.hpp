#pragma once

#include "market/model/derivatives.hpp"

// The assembler for markets whose firms meet only in the totals. It reads the market's arrays as they are.
namespace semistar::detail {

inline constexpr std::size_t large_market =
    100'000;  // Unknowns. Work on fewer is not worth starting threads.

/// Whether a callback reads its point, which can cost more to put together than an iteration.
enum class CallbackPoint { needed, unused };

/// A point at which all first-order conditions hold. `x` and the multipliers are as in `Equilibrium`.
Result find_stationary_point(const Market& market, const Options& options, const Vector& start,
                             Solver& solver, CallbackPoint callback_point);

/// The period's market with the taxes in its plants' costs. It is the period's own if there are none.
std::shared_ptr<const Market> taxed_market(const Model& model, const PeriodPtr& period);

/// Fills in the totals and prices that follow from the quantities.
void find_prices(const Market& market, NetworkPoint& point);

/// `period` gives the profiles and the uses of caps, unless it is null.
Derivatives derivatives_on_totals(std::shared_ptr<const Market> market, const Vector& quantities,
                                  const Parameters& parameters, const Period* period, const Vector& taxes);

}  // namespace semistar::detail
