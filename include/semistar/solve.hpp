#pragma once

#include <memory>

#include "semistar/map.hpp"
#include "semistar/options.hpp"
#include "semistar/result.hpp"
#include "semistar/term.hpp"

namespace semistar {

/// Find x with 0 ∈ f(x) + ∂q(x).
struct Problem {
  MapPtr map;    ///< f
  TermPtr term;  ///< q
};

/// Throws std::invalid_argument for wrong sizes and bad options, and passes on whatever the map, the
/// term or the callback throws. Every other outcome is a status.
Result solve(const Problem& problem, const Vector& start, const Options& options = {});

/// Keeps buffers, working sets and threads from one solve to the next, which makes a sequence of
/// similar problems cheaper. Use one solver for each thread that calls.
class Solver {
 public:
  Solver();
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  ~Solver();

  Result solve(const Problem& problem, const Vector& start, const Options& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace semistar
