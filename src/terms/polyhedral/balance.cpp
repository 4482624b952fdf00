#include "terms/polyhedral/balance.hpp"

#include <cmath>

#include "platform/watch.hpp"
#include "terms/polyhedral/constrained.hpp"

namespace semistar::detail {
namespace {

constexpr int smoothing_passes = 8;

}  // namespace

// Seeks log|aᵣⱼ| ≈ rowᵣ + columnⱼ. A spanning tree takes out the units exactly, and passes of averaging
// then spread what does not fit.
Balance::Balance(Index rows, Index columns, const std::vector<Eigen::Triplet<double>>& entries)
    : set_of_(columns + rows, -1) {
  std::vector<Eigen::Triplet<double>> edges;  // Columns are the first nodes, and rows the rest.
  for (const auto& entry : entries) {
    if (entry.value() == 0) continue;
    const auto row = static_cast<int>(columns + entry.row());
    edges.emplace_back(row, entry.col(), std::log(std::abs(entry.value())));
    edges.emplace_back(entry.col(), row, edges.back().value());
  }
  SparseMatrix graph(columns + rows, columns + rows);
  graph.setFromTriplets(edges.begin(), edges.end());

  Vector logs = Vector::Zero(graph.cols());
  std::vector<Index> queue;
  for (int root = 0; root < columns; ++root) {
    if (set_of_[root] >= 0) continue;
    set_of_[root] = root;
    queue.assign(1, root);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (SparseMatrix::InnerIterator edge(graph, queue[next]); edge; ++edge) {
        if (set_of_[edge.row()] >= 0) continue;
        set_of_[edge.row()] = root;
        logs[edge.row()] = edge.value() - logs[edge.col()];
        queue.push_back(edge.row());
      }
    }
  }
  for (int pass = 0; pass < smoothing_passes; ++pass) {
    heed_limits();
    for (Index node = graph.cols() - 1; node >= 0; --node) {
      double sum = 0;
      for (SparseMatrix::InnerIterator edge(graph, node); edge; ++edge)
        sum += edge.value() - logs[edge.row()];
      if (sum != 0) logs[node] = sum / static_cast<double>(graph.col(node).nonZeros());
    }
  }
  weights_ = (2 * logs.head(columns).array()).max(-300.0).min(300.0).exp();
  set_of_.resize(columns);
}

void Balance::fit(Vector& metric) const {
  Vector sum = Vector::Zero(metric.size());
  Vector count = sum;
  for (Index j = 0; j < metric.size(); ++j) {
    sum[set_of_[j]] += std::log(metric[j] / weights_[j]);
    count[set_of_[j]] += 1;
  }
  for (Index j = 0; j < metric.size(); ++j)
    metric[j] = weights_[j] * std::exp(sum[set_of_[j]] / count[set_of_[j]]);
}

std::optional<Balance> balance_of(const Term& term) {
  std::vector<Eigen::Triplet<double>> entries;
  for_constraints(term, [&](const PlacedConstraints& placed) {
    for (Index r = 0; r < placed.constraints.rows.rows(); ++r) {
      for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry)
        entries.emplace_back(placed.first_multiplier + r, placed.first_coordinate + entry.col(),
                             entry.value());
    }
  });
  if (entries.empty()) return {};
  return Balance(term.multiplier_count(), term.size(), entries);
}

}  // namespace semistar::detail
