#pragma once

#include "ampl/model.hpp"
#include "semistar/options.hpp"

namespace semistar::ampl {

/// The codes of a .sol file.
enum class Code { solved = 0, infeasible = 200, limit = 400, failure = 500 };

struct Answer {
  Code code = Code::failure;
  std::optional<Refusal::Cause> refusal{};  ///< Why the model was not tried, if it was not.
  std::string message{};                    ///< Unless solved, it says why, with the model's names.
  Vector values{};                          ///< Of all variables in the file.
  std::string warning{};                    ///< Of side inequalities.
};

/// The defaults for .nl models: a tolerance of 1e-6.
Options model_options();

/// `log`, if set, gets a line for the model and one for each iteration.
Answer solve_model(const NlFile& file, Options options, Leniency leniency,
                   const std::function<void(const std::string&)>& log);

}  // namespace semistar::ampl
