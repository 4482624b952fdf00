#include "methods/certificate/constraints.hpp"

#include <utility>

namespace semistar::detail {
namespace {

constexpr double least_conflict = 1e-9;  // Of a row's smallest number. A smaller one is not looked for.

// The polyhedron's own numbers *anchor* an unknown, and so account for its size, if it lies between two
// bounds or is in a row in which those numbers, or anchored unknowns, have this share.
constexpr double anchor_share = 0.01;
constexpr int most_anchor_hops = 20;

/// The smallest of a row's terms that is not noise beside their sum.
double least_term(const PlacedConstraints& placed, Index r, const Vector& d, double terms) {
  double least = terms;
  for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry) {
    const double term = std::abs(entry.value() * d[placed.first_coordinate + entry.col()]);
    if (term > passed_on_slack * terms) least = std::min(least, term);
  }
  return least;
}

/// Whether a row's slack, or its rounding, is large beside its own numbers.
bool is_doubtful(const PlacedConstraints& placed, Index r, const Vector& d) {
  const LinearConstraints& constraints = placed.constraints;
  const RowState row = state_of(placed, r, d, d);
  const double above = row.value - constraints.upper[r];
  const double below = constraints.lower[r] - row.value;
  const double doubt = std::max(above, below) + 0x1p-50 * row.terms;
  const double bound = std::abs((above > below ? constraints.upper : constraints.lower)[r]);
  return doubt > least_conflict * (bound > 0 ? bound : least_term(placed, r, d, row.terms));
}

/// |d| for the unknowns that the constraints anchor, and else 0.
Vector anchored_sizes(Engine& engine) {
  const Vector& d = engine.d();
  const Bounds& bounds = engine.bounds();
  Vector sizes =
      (bounds.lower.array() > -stand_in_for_infinity && bounds.upper.array() < stand_in_for_infinity)
          .select(d.cwiseAbs(), 0);
  bool has_spread = true;
  for (int hop = 0; hop < most_anchor_hops && std::exchange(has_spread, false); ++hop) {
    for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
      const auto& [rows, lower, upper] = placed.constraints;
      const auto number = [](double bound) {
        return std::abs(bound) < stand_in_for_infinity ? std::abs(bound) : 0;
      };
      for (Index r = 0; r < rows.rows(); ++r) {
        const RowState row = state_of(placed, r, d, sizes);
        if (row.sizes == row.terms ||
            row.sizes + number(lower[r]) + number(upper[r]) < anchor_share * row.terms)
          continue;
        for (ConstraintEntry entry(rows, r); entry; ++entry) {
          const Index j = placed.first_coordinate + entry.col();
          if (entry.value() != 0) sizes[j] = std::abs(d[j]);
        }
        has_spread = true;
      }
    });
  }
  return sizes;
}

}  // namespace

RowState state_of(const PlacedConstraints& placed, Index r, const Vector& d, const Vector& sizes) {
  RowState state;
  for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry) {
    const Index j = placed.first_coordinate + entry.col();
    state.value += entry.value() * d[j];
    state.terms += std::abs(entry.value() * d[j]);
    state.sizes += std::abs(entry.value() * sizes[j]);
  }
  return state;
}

bool constraints_hold(Engine& engine, const Vector& sizes) {
  bool hold = true;
  for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
    const LinearConstraints& constraints = placed.constraints;
    const double broken = sum_ranges(engine.context(), constraints.rows.rows(), [&](Range range) {
      for (Index r = range.begin; r < range.end; ++r) {
        const RowState row = state_of(placed, r, engine.d(), sizes);
        const double multiplier = engine.prox().multipliers[placed.first_multiplier + r];
        const double low = (multiplier > 0 ? constraints.upper : constraints.lower)[r];
        const double high = (multiplier < 0 ? constraints.lower : constraints.upper)[r];
        if (!(std::max(low - row.value, row.value - high) <=
              row_slack * row.terms + passed_on_slack * row.sizes))
          return 1.0;
      }
      return 0.0;
    });
    hold = hold && broken == 0;
  });
  return hold;
}

bool may_hide_conflict(Engine& engine) {
  const auto any_row = [&](const auto& test) {
    double found = 0;
    for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
      found += sum_ranges(engine.context(), placed.constraints.rows.rows(), [&](Range range) {
        for (Index r = range.begin; r < range.end; ++r) {
          if (is_doubtful(placed, r, engine.d()) && test(placed, r)) return 1.0;
        }
        return 0.0;
      });
    });
    return found > 0;
  };
  if (!any_row([](const PlacedConstraints&, Index) { return true; })) return false;
  if (loosely_constrained(*engine.problem().term) == nullptr) return true;
  // For such a term the search costs as much as the solve, so it is kept for a point that is truly far out.
  const Vector anchored = anchored_sizes(engine);
  return any_row([&](const PlacedConstraints& placed, Index r) {
    const RowState row = state_of(placed, r, engine.d(), anchored);
    return row.sizes < anchor_share * row.terms;
  });
}

void look_for_conflict(Engine& engine) {
  const Term& term = *engine.problem().term;
  if (const auto* loose = loosely_constrained(term)) return loose->look_for_conflict();
  const std::optional<Balance> balance = balance_of(term);
  if (!balance) return;
  Vector metric = engine.metric();
  balance->fit(metric);
  VectorRef view = metric;
  term.fit_metric(view);
  const Vector origin = Vector::Zero(engine.size());
  Context context = engine.context().sibling();
  try {
    ProxPoint().compute(term, {origin, origin, metric}, context);
  } catch (const ProxBreakdown&) {  // NOLINT(bugprone-empty-catch): that proves nothing.
  }
}

}  // namespace semistar::detail
