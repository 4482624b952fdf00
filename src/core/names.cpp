#include <fmt/format.h>

#include <array>

#include "core/require.hpp"
#include "semistar/options.hpp"

namespace semistar {
namespace {

constexpr std::array method_names{"auto", "newton", "heuristic", "hybrid",  "fb",
                                  "dr",   "pm",     "agraal",    "interior"};

}  // namespace

std::string_view version() { return SEMISTAR_VERSION; }

std::string_view to_string(Method method) { return method_names.at(static_cast<int>(method)); }

Method method_from_string(std::string_view name) {
  const auto found = std::find(method_names.begin(), method_names.end(), name);
  detail::require(found != method_names.end(), "method is \"{}\", but must be one of {}", name,
                  fmt::join(method_names, ", "));
  return static_cast<Method>(found - method_names.begin());
}

std::string_view to_string(Status status) {
  constexpr std::array names{"solved",   "iteration_limit", "time_limit", "interrupted", "stalled",
                             "singular", "diverged",        "bad_start",  "infeasible",  "no_equilibrium"};
  return names.at(static_cast<int>(status));
}

std::string_view to_string(Step step) {
  constexpr std::array names{"start", "newton", "proximal", "interior", "smoothing", "splitting", "pivoting"};
  return names.at(static_cast<int>(step));
}

}  // namespace semistar
