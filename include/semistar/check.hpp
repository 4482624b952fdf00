#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "semistar/map.hpp"
#include "semistar/term.hpp"

// Tests for maps and terms of your own.
namespace semistar {

/// The entry of a Jacobian that is furthest from central differences.
struct JacobianCheck {
  bool passed = true;  ///< The error is below 1e-5 of the entry, or lost in the rounding of its row.
  Index row = 0;
  Index column = 0;
  double given = 0;
  double estimate = 0;
  std::string message;
};

/// Takes 2n evaluations. Throws std::invalid_argument unless f is defined around x.
JacobianCheck check_jacobian(const Map& map, const Vector& x);

struct TermCheckOptions {
  int trials = 100;
  std::uint64_t seed = 1;
  double scale = 1;  ///< Of the random points; choose it so that they meet all of the term's pieces.
};

/// Tests that the prox is optimal, and that the subspace gives its derivative: at random points, and
/// exactly at kinks. Returns a sentence for each kind of fault, so none is a pass.
std::vector<std::string> check_term(const Term& term, const TermCheckOptions& options = {});

}  // namespace semistar
