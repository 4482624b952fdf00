#pragma once

#include "report/findings/findings.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {

/// Solves a market for its sums alone. The label is for the reader.
Scenario solve_scenario(const MarketTables& tables, const Options& options, Scenario::Role role,
                        std::string label);

/// Whether the market is so small that a report may solve it with price takers too, unasked.
bool is_quick_to_compare(const MarketTables& tables, const Model& model);

/// Does that. A failure leaves the findings as they are.
void add_price_takers(const MarketTables& tables, const Options& options, Findings& findings);

}  // namespace semistar::detail
