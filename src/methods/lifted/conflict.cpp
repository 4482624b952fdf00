#include "methods/lifted/conflict.hpp"

#include "linear/sparse/pattern.hpp"
#include "methods/lifted/lifted_map.hpp"
#include "platform/watch.hpp"
#include "semistar/solve.hpp"
#include "terms/polyhedral/balance.hpp"
#include "terms/polyhedral/farkas.hpp"

namespace semistar::detail {
namespace {

constexpr int most_conflict_steps = 300;

/// The squared length of each row, in a metric that takes out the units of the unknowns.
Vector squared_lengths(const SparseMatrix& transposed) {
  std::vector<Eigen::Triplet<double>> entries;
  for_places(transposed, [&](int j, int r, int e) { entries.emplace_back(r, j, transposed.valuePtr()[e]); });
  const Balance balance(transposed.cols(), transposed.rows(), entries);
  return transposed.cwiseAbs2().transpose() * balance.weights().cwiseInverse();
}

/// Minimises the sum of the rows' squared violations, each over its squared length. That always has a
/// solution, whose multipliers are those quotients. Unless they are zero, they are the weights of a proof.
Vector least_violations(const LiftedTerm& term, std::span<const Graph> graphs, const Vector& lengths) {
  const Index size = term.original_size();
  PiecewiseLinear cost;
  for (const Graph graph : graphs.first(size)) cost.add(lower_bound_of(graph), upper_bound_of(graph));
  for (const Graph graph : graphs.subspan(size)) cost.add_graph(graph);
  Vector softness = Vector::Zero(term.size());
  softness.tail(lengths.size()) = lengths;
  const Vector origin = Vector::Zero(term.size());
  const SparseMatrix matrix =
      saddle_matrix(SparseMatrix(size, size), term.transposed_rows()) + SparseMatrix(softness.asDiagonal());
  const Result result = solve({affine_map(matrix, origin), piecewise_linear(std::move(cost))}, origin,
                              {.method = Method::interior,
                               .tolerance = std::numeric_limits<double>::min(),  // As far as rounding allows.
                               .max_iterations = most_conflict_steps,
                               .time_limit = Watch::seconds_left(),
                               .threads = 1});
  heed_limits();
  return result.x.tail(lengths.size());
}

std::optional<std::vector<Index>> proof_from(const Vector& weights, const LiftedTerm& term,
                                             std::span<const Graph> graphs) {
  const Index size = term.original_size();
  FarkasSum sum(size);
  std::vector<Index> rows;
  for (Index r = 0; r < weights.size(); ++r) {
    if (weights[r] == 0) continue;
    for (SparseMatrix::InnerIterator entry(term.transposed_rows(), r); entry; ++entry)
      sum.add_entry(weights[r], entry.row(), entry.value());
    sum.add_limit(weights[r], graphs[size + r].front(), graphs[size + r].back());
    rows.push_back(term.row_numbers()[r]);
  }
  if (!sum.contradicts(graphs)) return {};
  for (Index j = 0; j < size; ++j) {
    const Index row = sum.bound_used(j) != 0 ? term.bounding_row(j, sum.bound_used(j)) : -1;
    if (row >= 0) rows.push_back(row);
  }
  return rows;
}

}  // namespace

std::optional<std::vector<Index>> find_conflict(const LiftedTerm& term) {
  if (term.row_numbers().empty()) return {};
  std::vector<Graph> graphs;
  term.list_graphs(&graphs);
  const Vector lengths = squared_lengths(term.transposed_rows());
  const Vector weights = least_violations(term, graphs, lengths);
  const Eigen::ArrayXd distances = weights.cwiseAbs().cwiseProduct(lengths.cwiseSqrt());
  // Rows that are violated by noise alone would spoil the proof, or lengthen it.
  for (const double noise : {1e-6, 1e-10, 1e-14, 0.0}) {
    const Vector chosen = (distances > noise * distances.maxCoeff()).select(weights, 0);
    if (auto rows = proof_from(chosen, term, graphs)) return rows;
  }
  return {};
}

}  // namespace semistar::detail
