#pragma once

#include <string>

#include "report/digest.hpp"
#include "report/findings/findings.hpp"
#include "report/run_summary.hpp"

namespace semistar::detail {

/// The outcome in a sentence.
std::string verdict_sentence(const Digest& digest, const RunSummary& summary);

std::string report_html(const Digest& digest, const Findings& findings, const RunSummary& summary);

}  // namespace semistar::detail
