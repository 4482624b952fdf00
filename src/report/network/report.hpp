#pragma once

#include "report/findings/findings.hpp"
#include "report/network/digest.hpp"
#include "report/run_summary.hpp"

namespace semistar::detail {

/// The outcome in a sentence.
std::string verdict_sentence(const NetworkDigest& digest, const RunSummary& summary);

std::string report_html(const NetworkDigest& digest, const Findings& findings, const RunSummary& summary);

}  // namespace semistar::detail
