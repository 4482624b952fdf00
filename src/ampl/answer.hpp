#pragma once

#include "ampl/nl_file.hpp"
#include "semistar/options.hpp"

namespace semistar::ampl {

/// The codes of a .sol file.
enum class Code { solved = 0, infeasible = 200, limit = 400, failure = 500 };

struct Answer {
  Code code = Code::failure;
  bool refused = false;   ///< The model is no complementarity problem, and was not tried.
  std::string message{};  ///< Unless solved, it says why, with the model's names.
  Vector values{};        ///< Of all variables in the file.
};

/// The defaults for .nl models: a tolerance of 1e-6.
Options model_options();

/// `log`, if set, gets a line for the model and one for each iteration.
Answer solve_model(const NlFile& file, Options options, const std::function<void(const std::string&)>& log);

}  // namespace semistar::ampl
