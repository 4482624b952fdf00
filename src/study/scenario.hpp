#pragma once

#include "report/findings/findings.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {

/// Solves a market for its sums alone. The label is for the reader. `also` sees each period.
Scenario solve_scenario(const MarketTables& tables, const Options& options,
                        Scenario::Role role = Scenario::Role::alternative, std::string label = {},
                        const std::function<void(const Outcome&)>& also = {});

/// The same for a market that nobody asked for: nothing unless it is solved soon.
std::optional<Tally> try_scenario(const MarketTables& tables, const Options& options,
                                  const std::function<void(const Outcome&)>& also = {});

/// About the unknowns in all periods.
double work_of(const MarketTables& tables, const Model& model);

/// Up to these, a report may solve a market again unasked: once or twice, or dozens of times.
inline constexpr double work_of_a_second = 300'000;
inline constexpr double work_of_a_moment = 5'000;

/// By period and place.
Matrix prices_in(const Tally& tally);

}  // namespace semistar::detail
