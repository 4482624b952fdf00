#pragma once

#include "bindings.hpp"
#include "study/market_run.hpp"

// A market's results as plain values, which is how Python stores and pickles them.
namespace semistar::python {

nb::dict to_dict(const detail::RunSummary& summary);
detail::RunSummary summary_from(const nb::dict& fields);

using PointsWithStatus = std::vector<std::pair<NetworkPoint, Status>>;

/// A dict for each point.
nb::list to_list(PointsWithStatus points);

/// As far as they are solved, and with `has_best_attempt` one more if it is there.
std::vector<NetworkPoint> points_from(const nb::list& list, bool has_best_attempt = true);

/// Calls `visit` for each period of a result, without the GIL.
void replay(const detail::Model& model, const nb::list& actual, const nb::list& competitive,
            const detail::OutcomeVisit& visit);

}  // namespace semistar::python
