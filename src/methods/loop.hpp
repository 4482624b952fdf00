#pragma once

#include <optional>

#include "linear/outcome.hpp"
#include "semistar/options.hpp"

namespace semistar::detail {

/// What a step did, or why none was possible.
struct Move {
  Step step = Step::start;
  double length = 1;
  std::optional<Status> failure{};
  bool is_last_digit = false;  ///< More steps would only stir the rounding errors.
  bool is_on_its_way = false;  ///< The point is still off the bounds on which the method will end.
  bool is_astray = false;      ///< After a failure: the point is no solution, even to rounding.
  LinearOutcome linear{};      ///< With `Status::singular`.
};

inline Move failed(Status status) { return {.failure = status}; }
inline Move singular(LinearOutcome outcome) { return {.failure = Status::singular, .linear = outcome}; }

/// What the certificate makes of a point.
enum class Finding {
  open,                ///< It is no solution, or not yet.
  solved,              ///< Within the tolerance.
  solved_to_rounding,  ///< Above it, but only by rounding.
  moving_out,          ///< Its residual is small, but Newton's method would take it further out.
  run_away,            ///< Its residual is zero only because it is so far out.
};

struct Judgement {
  double residual = infinity;
  Finding finding = Finding::open;
  Index coordinate = 0;  ///< The one that is moving out or has run away.

  [[nodiscard]] bool is_solved() const {
    return finding == Finding::solved || finding == Finding::solved_to_rounding;
  }
};

/// A problem together with a method: what the one loop of all methods drives. `so_far` has the best point
/// and the history.
class Process {
 public:
  virtual ~Process() = default;

  /// The first approximation step. Returns why there is none, if so.
  virtual std::optional<Status> begin() = 0;
  virtual Judgement judge(const Result& so_far) = 0;
  virtual Move step(const Result& so_far) = 0;

  [[nodiscard]] virtual const Vector& point() const = 0;
  [[nodiscard]] virtual double merit() const = 0;

  /// What went wrong, where a status alone would mislead; else empty.
  [[nodiscard]] virtual std::string cause_of(Status /*failure*/) const { return {}; }

  /// The coordinate whose running away was that cause, or −1.
  [[nodiscard]] virtual Index runaway(Status /*failure*/) const { return -1; }
};

/// Throws std::invalid_argument for a bad start or bad limits.
void validate(const Vector& start, const Options& options);

/// Certifies, records, tests and steps, until the solve ends.
Result run_loop(Process& process, const Vector& start, const Options& options, int default_limit);

}  // namespace semistar::detail
