#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "semistar/result.hpp"

namespace semistar {

enum class Method {
  automatic,         ///< "auto": regularised Newton, with fallbacks when it stalls.
  newton,            ///< "newton": Algorithm 2, full steps.
  heuristic,         ///< "heuristic": the line search of section 6.1.
  hybrid,            ///< "hybrid": Algorithm 3, with `Options::fallback`.
  forward_backward,  ///< "fb"
  douglas_rachford,  ///< "dr"
  projection,        ///< "pm": Algorithm 4.
  golden_ratio,      ///< "agraal"
  interior,          ///< "interior": an interior path, which Newton steps finish. For piecewise-linear terms.
};

/// The short name quoted above.
std::string_view to_string(Method method);

/// The method with this short name. Throws std::invalid_argument if there is none.
Method method_from_string(std::string_view name);

struct Options {
  Method method = Method::automatic;

  /// The step that `hybrid` takes when Newton's is refused: forward_backward, douglas_rachford or
  /// projection.
  Method fallback = Method::projection;

  /// A solved point has settled, and has ‖v‖∞ ≤ tolerance for a v ∈ f(x) + ∂q(x) unless rounding rules that
  /// out. A map may measure v otherwise.
  double tolerance = 1e-9;

  /// If unset: 5,000 for the Newton methods, 100,000 for the first-order ones.
  std::optional<int> max_iterations{};

  /// In seconds. Only one call of your functions or one factorisation can overrun it by much.
  double time_limit = infinity;

  /// 0 takes one for each core. The result has the same bits for any number.
  int threads = 0;

  /// The paper's setting: the scalar metric γ = ‖J‖₁/√n, and its stopping rule r ≤ 1e-12·r₀ on top
  /// of the tolerance.
  bool paper = false;

  /// Sees each iteration and its feasible point. Returning false stops the solve.
  std::function<bool(const Iteration&, const Vector&)> callback{};
};

}  // namespace semistar
