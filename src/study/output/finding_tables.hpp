#pragma once

#include "report/findings/findings.hpp"
#include "study/output/results.hpp"

namespace semistar::detail {

/// The tables on market power, the comparison and the fit, as far as there are any.
void add_finding_tables(const Findings& findings, RowSink& sink, int threads);

/// Gives the summary the findings' sentences, and what was compared and fitted.
void add_findings(const Findings& findings, RunSummary& summary);

}  // namespace semistar::detail
