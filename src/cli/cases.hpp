#pragma once

#include "cli/commands.hpp"
#include "market_tables/reader.hpp"

namespace semistar::cli {

/// Throws InputError if the flags are given for a market that is no case.
detail::CaseOptions case_options(const CaseFlags& flags, const std::string& market);

}  // namespace semistar::cli
