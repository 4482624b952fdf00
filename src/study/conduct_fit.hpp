#pragma once

#include "market_tables/reader.hpp"
#include "report/findings/findings.hpp"

namespace semistar::detail {

/// Prices by period and place, with NaN where the table has none. Throws InputError.
Matrix read_observed(const TableSource& source, const MarketTables& tables);

/// One price, as observed everywhere.
Matrix observed_everywhere(double price, const MarketTables& tables);

/// The one conduct, for all firms that are no price takers, with the least sum of squared errors. The time
/// limit is for all solves together. Throws InputError if there is none to fit or no solve succeeds, and
/// Halt.
ConductFit fit_conduct(const MarketTables& tables, Matrix observed, const Options& options);

}  // namespace semistar::detail
