#pragma once

#include "report/digest.hpp"
#include "report/findings/findings.hpp"

// The report's sections on energy systems. Each is empty where it has nothing to tell.
namespace semistar::detail {

std::string investment_section(const Digest& digest);
std::string fuel_section(const Digest& digest);
std::string converter_section(const Digest& digest);
std::string duration_section(const Digest& digest, const Findings& findings);
std::string node_section(const Digest& digest, const Findings& findings);
std::string assumptions_section(const Digest& digest);

}  // namespace semistar::detail
