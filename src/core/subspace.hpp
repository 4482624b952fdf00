#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "platform/watch.hpp"
#include "semistar/term.hpp"

namespace semistar::detail {

/// Sparse rows a, with ascending indices. A row with compliance 0 says W ⊥ a; one with compliance
/// e adds a·aᵀ/e to H. Both enter a Newton system alike, as the equation aᵀw − e·y = 0.
struct alignas(64) RowSet {
  std::vector<int> start{0};
  std::vector<int> index;
  std::vector<double> value;
  std::vector<double> compliance;
  /// Whether a term of this part gave no subgradient, so that one was derived from the step.
  bool derived_subgradient = false;

  [[nodiscard]] Index size() const { return std::ssize(compliance); }

  void clear() {
    start.resize(1);
    index.clear();
    value.clear();
    compliance.clear();
    derived_subgradient = false;
  }

  void add_entry(Index column, double coefficient) {
    index.push_back(static_cast<int>(column));
    value.push_back(coefficient);
  }

  /// The chosen entries of a dense row that begins at this column.
  void add_entries(Index first_column, std::span<const int> chosen, const double* dense) {
    index.insert(index.end(), chosen.begin(), chosen.end());
    value.resize(index.size());
    int* columns = index.data() + index.size() - chosen.size();
    double* values = value.data() + value.size() - chosen.size();
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      values[k] = dense[chosen[k]];
      columns[k] += static_cast<int>(first_column);
    }
  }

  void end_row(double row_compliance) {
    if (std::ssize(index) == start.back()) return;
    start.push_back(static_cast<int>(index.size()));
    compliance.push_back(row_compliance);
  }
};

/// The tangent space W and the curvature H of q at a point.
struct Subspace {
  std::vector<std::uint8_t> fixed;
  Vector curvature;           ///< The diagonal part of H; empty for a `FlatTerm`.
  std::vector<RowSet> parts;  ///< No two parts share a coordinate, so threads fill them at once.

  /// Makes W everything and H zero.
  void reset(Index size, Context& context, bool flat = true);

  [[nodiscard]] double curvature_at(Index i) const { return curvature.size() > 0 ? curvature[i] : 0; }

  /// Calls `body(indices, values, compliance)` for each row.
  template <class Body>
  void for_rows(const Body& body) const {
    for (const RowSet& rows : parts) {
      for (Index r = 0; r < rows.size(); ++r) {
        const auto count = static_cast<std::size_t>(rows.start[r + 1] - rows.start[r]);
        body(std::span(&rows.index[rows.start[r]], count), std::span(&rows.value[rows.start[r]], count),
             rows.compliance[r]);
      }
    }
  }

  [[nodiscard]] Index row_count() const;
  [[nodiscard]] bool has_derived_subgradient() const;
};

/// A term that never adds curvature, and so needs no memory for it.
class FlatTerm : public Term {};

inline RowSet& rows_of(const SubspaceSlot& slot) {
  return slot.subspace->parts[std::max<Index>(slot.part, 0)];
}

/// Calls `body(part, slot, thread)` for `count` parts of a term: on threads if the term has the
/// whole subspace, else in turn.
template <class Body>
void for_parts(const SubspaceSlot& slot, Index count, Context& context, const Body& body) {
  if (slot.part >= 0) {
    for (Index part = 0; part < count; ++part) {
      if (part > 0) heed_limits();
      body(part, slot, 0);
    }
    return;
  }
  if (std::ssize(slot.subspace->parts) < count) slot.subspace->parts.resize(count);
  context.parallel_for(count, [&](Index part, int thread) {
    body(part, SubspaceSlot{slot.subspace, slot.offset, part}, thread);
  });
}

/// Runs a term's prox, and derives the subgradient if the term gave none.
void apply_prox(const Term& term, const ProxInput& input, ProxOutput& output, Context& context);

/// Thrown when rounding defeats a prox in this metric. The solver treats it as a failed step.
struct ProxBreakdown : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The outcome of a prox on all coordinates.
struct ProxPoint {
  Vector point;
  Vector subgradient;
  Vector multipliers;
  Subspace subspace;

  void compute(const Term& term, const ProxInput& input, Context& context);
};

}  // namespace semistar::detail
