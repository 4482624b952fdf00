#pragma once

#include <optional>

#include "semistar/options.hpp"

namespace semistar::detail {

/// What a step did, or why none was possible.
struct Move {
  Step step = Step::start;
  double length = 1;
  std::optional<Status> failure{};
};

inline Move failed(Status status) { return {.failure = status}; }

/// A problem together with a method: what the one loop of all methods drives.
class Process {
 public:
  struct Measure {
    double residual;  ///< The certificate of `point()`.
    double merit;
  };

  virtual ~Process() = default;

  /// The first approximation step. False if the start is outside the domain.
  virtual bool begin() = 0;
  virtual Measure measure() = 0;
  [[nodiscard]] virtual const Vector& point() const = 0;

  /// `so_far` has the best point and the history.
  virtual Move step(const Result& so_far) = 0;
};

/// Throws std::invalid_argument for a bad start or bad limits.
void validate(const Vector& start, const Options& options);

/// Certifies, records, tests and steps, until the solve ends.
Result run_loop(Process& process, const Vector& start, const Options& options, int default_limit);

}  // namespace semistar::detail
