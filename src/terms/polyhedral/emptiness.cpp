#include "terms/polyhedral/emptiness.hpp"

#include "terms/polyhedral/balance.hpp"

namespace semistar::detail {
namespace {

// Shares of the terms that were summed.
constexpr double cancelled = 1e-14;     // A smaller coefficient of the combined row is rounding.
constexpr double least_margin = 1e-13;  // A smaller contradiction is.

Vector balanced_metric(const DenseProx& problem) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int r = 0; r < problem.row_count; ++r) {
    const RowSegment& row = problem.rows[r];
    for (int j = row.begin; j < row.end; ++j) {
      if (row[j] != 0) entries.emplace_back(r, j, row[j]);
    }
  }
  return Balance(problem.row_count, problem.size, entries).weights();
}

/// Farkas's lemma: the rows, added with these weights, give cᵀx ≤ limit, but cᵀx is above that within the
/// bounds. Each test is relative to its own terms, and so holds in any units.
bool is_contradiction(const DenseProx& problem, const std::vector<DualActiveSet::WeightedRow>& combination) {
  std::vector<long double> coefficient(problem.size);
  std::vector<long double> coefficient_terms(problem.size);
  long double margin = 0;
  long double margin_terms = 0;
  for (const auto& [r, weight] : combination) {
    const RowSegment& row = problem.rows[r];
    for (int j = row.begin; j < row.end; ++j) {
      coefficient[j] += static_cast<long double>(weight) * row[j];
      coefficient_terms[j] += std::abs(weight * row[j]);
    }
    const long double limit =
        static_cast<long double>(weight) * (weight > 0 ? problem.upper : problem.lower)[r];
    margin -= limit;
    margin_terms += std::abs(limit);
  }
  for (Index j = 0; j < problem.size; ++j) {
    if (std::abs(coefficient[j]) <= cancelled * coefficient_terms[j]) continue;
    const double bound = (coefficient[j] > 0 ? lower_bound_of : upper_bound_of)(problem.graphs[j]);
    margin += coefficient[j] * bound;
    margin_terms += coefficient_terms[j] * std::abs(bound);
  }
  return margin > least_margin * margin_terms;
}

}  // namespace

// An extreme metric or cost can feign a conflict, so this projects the origin in a balanced metric.
std::optional<std::vector<Index>> prove_empty(DenseProx problem, DualActiveSet& solver) {
  PiecewiseLinear bounds;
  for (const Graph graph : std::span(problem.graphs, problem.size))
    bounds.add(lower_bound_of(graph), upper_bound_of(graph));
  std::vector<Graph> graphs(problem.size);
  for (Index j = 0; j < problem.size; ++j) graphs[j] = bounds.graph(j);
  const Vector metric = balanced_metric(problem);
  const Vector origin = Vector::Zero(problem.size);
  problem.graphs = graphs.data();
  problem.x = problem.gradient = origin.data();
  problem.metric = metric.data();
  std::fill_n(problem.sides, problem.row_count, 0);
  if (solver.solve(problem) != DualActiveSet::Outcome::infeasible ||
      !is_contradiction(problem, solver.conflict()))
    return {};
  std::vector<Index> rows;
  for (const auto& [r, weight] : solver.conflict()) rows.push_back(r);
  return rows;
}

}  // namespace semistar::detail
