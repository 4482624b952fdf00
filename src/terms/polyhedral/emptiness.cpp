#include "terms/polyhedral/emptiness.hpp"

#include "terms/polyhedral/balance.hpp"
#include "terms/polyhedral/farkas.hpp"

namespace semistar::detail {
namespace {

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

bool is_contradiction(const DenseProx& problem, const std::vector<DualActiveSet::WeightedRow>& combination) {
  FarkasSum sum(problem.size);
  for (const auto& [r, weight] : combination) {
    const RowSegment& row = problem.rows[r];
    for (int j = row.begin; j < row.end; ++j) sum.add_entry(weight, j, row[j]);
    sum.add_limit(weight, problem.lower[r], problem.upper[r]);
  }
  return sum.contradicts({problem.graphs, problem.graphs + problem.size});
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
