#pragma once

#include <string>

#include "report/findings/findings.hpp"
#include "report/run_summary.hpp"

// What every report has around its sections. It is one self-contained page without scripts.
namespace semistar::detail {

inline constexpr std::size_t most_report_rows = 15;

/// How every report begins.
std::string_view report_opening();

/// The findings and their sections, then the `details`, and last the solver's.
std::string report_page(const Findings& findings, const RunSummary& summary, std::string_view details,
                        std::string_view verdict, std::string_view convergence);

/// A patch of colour with a name, for a legend.
std::string colour_key(std::string_view colour, std::string_view name);

/// A heading and its first paragraph, which is plain text.
std::string section(std::string_view id, std::string_view title, std::string_view lead);

}  // namespace semistar::detail
