#pragma once

#include <vector>

#include "semistar/types.hpp"

namespace semistar::ampl {

/// A row of a Jacobian, with the sign with which it is taken, as the condition for one variable.
struct Mate {
  int row = -1;
  double sign = 1;
};

/// In the optimality conditions of a convex program, each equation holds just those variables in whose
/// conditions its own variable appears. Files do not say which that is. This finds it, and the signs that
/// make the system monotone. `mates` has the pairs that are known, by variable, and gets the others.
///
/// False, with `mates` as it was, if the model has no such pairing or it cannot be told.
bool pair_by_mirror(const SparseMatrix& jacobian, const std::vector<int>& equations,
                    const std::vector<int>& unpaired, std::vector<Mate>& mates);

}  // namespace semistar::ampl
