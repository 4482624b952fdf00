#pragma once

#include <semistar.h>

#include <string_view>

#include "semistar/solve.hpp"
#include "semistar/terms.hpp"

namespace semistar::c {

struct Callback {
  semistar_callback function = nullptr;
  void* user_data = nullptr;
};

/// Where the entries of a sparse matrix are, in the caller's numbering.
struct Places {
  int count;
  const int* rows;
  const int* columns;
};

/// A problem as C states it, piece by piece. Each call throws std::invalid_argument before it changes
/// anything.
class Problem {
 public:
  Problem(int size, int first_index);

  void set_function(Callback f);
  void set_jacobian(Places places, Callback jacobian);
  void set_bounds(const double* lower, const double* upper);
  void set_constraints(int row_count, Places places, const double* values, const double* lower,
                       const double* upper);
  void set_option(std::string_view name, std::string_view value);
  Result solve(double* x, double* multipliers);

 private:
  [[nodiscard]] std::vector<Eigen::Triplet<double>> entries(Places places, int row_count,
                                                            const double* values) const;
  [[nodiscard]] MapPtr map() const;
  [[nodiscard]] TermPtr term() const;

  int size_;
  int first_index_;
  Callback f_;
  Callback jacobian_;
  SparseMatrix pattern_;      // Without rows if none was given.
  std::vector<Index> slots_;  // Where each of the caller's entries lies in `pattern_`.
  Vector lower_;
  Vector upper_;
  std::shared_ptr<LinearConstraints> constraints_;
  Options options_;
  Solver solver_;
  bool is_solving_ = false;
};

}  // namespace semistar::c
