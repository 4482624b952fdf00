#pragma once

#include "methods/engine/engine.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// How the method is getting on.
enum class Pace {
  quick,  ///< More digits are cheap.
  slow,   ///< They are dear.
  stuck,  ///< There will be no more, so a residual above the tolerance may pass as rounding.
};

// The share of an unknown's size by which a settled point may still move is the tolerance, within these
// limits. Where f fades, steps stay above 1/1500 of x until f underflows.
inline constexpr double tightest_share = 1e-8;
inline constexpr double tightest_share_if_slow = 1e-6;
inline constexpr double loosest_share = 1e-4;

inline constexpr double idle_share = 1e-12;     // An unknown that adds less to every row has no effect.
inline constexpr double vanished_share = 1e-4;  // Of its start or of its last value: it seems bound for zero.

/// What is known of the solve in which a point is examined.
struct Circumstances {
  const Vector& start;
  double tolerance;
  Pace pace;
  const Result& so_far;
  int refusals;  ///< Of earlier points.

  [[nodiscard]] double first_residual() const {
    return so_far.history.empty() ? 0 : so_far.history.front().residual;
  }
};

struct Evidence {
  Judgement verdict;
  // If the point was refused after its Newton correction had been found:
  Loan correction{};  ///< Minus that correction.
  Loan unit{};        ///< The size of each unknown.
};

/// The tests of the point d, with the engine's Jacobian: the constraints hold, each row is small beside its
/// terms, the Newton correction is small beside each unknown, and d is not merely far out.
Evidence examine(Engine& engine, const Circumstances& circumstances, Residual residual);

/// All but the last of those, for a Jacobian that is not quite that at d. Nothing if they pass.
std::optional<Evidence> screen(Engine& engine, const Circumstances& circumstances, Residual residual);

}  // namespace semistar::detail
