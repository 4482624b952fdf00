#pragma once

#include <map>
#include <string>

#include "report/run_summary.hpp"

// What every report has around its sections. It is one self-contained page without scripts.
namespace semistar::detail {

inline constexpr std::size_t most_report_rows = 15;

/// How every report begins.
std::string_view report_opening();

/// `settings` may give a name, a currency and a unit.
std::string report_page(const std::map<std::string, std::string>& settings, std::string_view verdict,
                        const RunSummary& summary, std::string_view sections);

/// A heading and its first paragraph, which is plain text.
std::string section(std::string_view id, std::string_view title, std::string_view lead);

}  // namespace semistar::detail
