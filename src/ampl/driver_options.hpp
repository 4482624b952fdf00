#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ampl/answer.hpp"

namespace semistar::ampl {

/// What a client asks for with `key=value`, under our names or PATH's.
struct DriverOptions {
  Options solver = model_options();
  Leniency leniency;
  bool verbose = false;
  bool warns_of_side_inequalities = true;
  bool ends_script_at_side_inequalities = false;  ///< By an exit status of 1, which AMPL does not pass over.
  bool ends_script_if_not_square = false;
  std::vector<std::string> notes;  ///< Lines for the user, such as on options without effect.
};

/// From the variables `path_options` and `semistar_options`, and then the arguments; later ones win. Throws
/// std::invalid_argument for a bad value, and for an unknown key that is not meant for PATH.
DriverOptions read_driver_options(const std::vector<std::string>& arguments);

}  // namespace semistar::ampl
