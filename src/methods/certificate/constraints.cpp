#include "methods/certificate/constraints.hpp"

namespace semistar::detail {
namespace {

constexpr double least_conflict = 1e-9;  // Of a row's smallest number. A smaller one is not looked for.

/// The smallest of a row's terms that is not noise beside their sum.
double least_term(const PlacedConstraints& placed, Index r, const Vector& d, double terms) {
  double least = terms;
  for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry) {
    const double term = std::abs(entry.value() * d[placed.first_coordinate + entry.col()]);
    if (term > passed_on_slack * terms) least = std::min(least, term);
  }
  return least;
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
  double doubtful_rows = 0;
  for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
    const LinearConstraints& constraints = placed.constraints;
    doubtful_rows += sum_ranges(engine.context(), constraints.rows.rows(), [&](Range range) {
      for (Index r = range.begin; r < range.end; ++r) {
        const RowState row = state_of(placed, r, engine.d(), engine.d());
        const double above = row.value - constraints.upper[r];
        const double below = constraints.lower[r] - row.value;
        const double doubt = std::max(above, below) + 0x1p-50 * row.terms;
        const double bound = std::abs((above > below ? constraints.upper : constraints.lower)[r]);
        if (doubt > least_conflict * (bound > 0 ? bound : least_term(placed, r, engine.d(), row.terms)))
          return 1.0;
      }
      return 0.0;
    });
  });
  return doubtful_rows > 0;
}

void look_for_conflict(Engine& engine) {
  const Term& term = *engine.problem().term;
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
