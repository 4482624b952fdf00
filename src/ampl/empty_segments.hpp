#pragma once

#include <string>

// JuMP writes a segment "J3 0" for a row without variables, which the AMPL Solver Library takes for damage.
namespace semistar::ampl {

/// Removes such segments from what follows the header of a text file. Returns whether there were any.
bool drop_empty_text_segments(std::string& body);

/// The same for a binary file in this machine's byte order.
bool drop_empty_binary_segments(std::string& body, int variables);

}  // namespace semistar::ampl
