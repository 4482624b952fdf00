#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "terms/graph.hpp"
#include "terms/polyhedral/row_segment.hpp"

namespace semistar::detail {

inline constexpr Index spare_entries = 3;  // What a vector can read past the end of a row.

/// Minimise ½(z−x)ᵀΓ(z−x) + gradientᵀz + Σφⱼ(zⱼ) subject to lower ≤ Az ≤ upper.
struct DenseProx {
  Index size = 0;
  Index row_count = 0;
  const Graph* graphs = nullptr;
  const RowSegment* rows = nullptr;  ///< A, in the order of their first columns.
  /// Each row has all columns, and is followed in memory by `spare_entries` finite numbers at least.
  bool has_full_rows = false;
  const double* lower = nullptr;
  const double* upper = nullptr;
  const double* x = nullptr;
  const double* gradient = nullptr;
  const double* metric = nullptr;

  // The working set: any guess on entry, the optimal one on return.
  int* pieces = nullptr;
  std::int8_t* sides = nullptr;  ///< For each row: 1 at its upper end, −1 at its lower, else 0.
  /// Without them, it goes by single pivots from the solution without rows. Rounding seldom defeats both
  /// ways.
  bool takes_shortcuts = true;

  double* point = nullptr;
  double* subgradient = nullptr;
  double* multipliers = nullptr;
};

/// Goldfarb and Idnani's dual method, where a kink is a constraint whose multiplier has two bounds.
class DualActiveSet {
 public:
  enum class Outcome { solved, infeasible, breakdown };

  struct WeightedRow {
    Index row;
    double weight;  ///< Positive for its upper end.
  };

  virtual ~DualActiveSet() = default;

  virtual Outcome solve(const DenseProx& problem) = 0;

  /// After `infeasible`: rows whose weighted sum seems to contradict the bounds.
  [[nodiscard]] virtual const std::vector<WeightedRow>& conflict() const = 0;
};

/// In the fastest instruction set of this processor.
std::unique_ptr<DualActiveSet> make_dual_active_set();

}  // namespace semistar::detail
