#include "methods/lifted/lifted_term.hpp"

#include <array>
#include <utility>

#include "methods/lifted/conflict.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {
namespace {

constexpr double crossing_by_rounding = 1e-13;  // Bounds that cross by this share of themselves are one.

using Bound = LiftedTerm::Bound;

/// Narrows a coordinate's two bounds by lower ≤ coefficient·x ≤ upper.
void narrow(Bound* bounds, Index row, double coefficient, double lower, double upper) {
  const double low = (coefficient > 0 ? lower : upper) / coefficient;
  const double high = (coefficient > 0 ? upper : lower) / coefficient;
  if (low > bounds[0].at) bounds[0] = {low, row, coefficient};
  if (high < bounds[1].at) bounds[1] = {high, row, coefficient};
  const double crossing = bounds[0].at - bounds[1].at;
  if (crossing <= 0) return;
  if (crossing <= crossing_by_rounding * std::abs(bounds[0].at) && std::isfinite(crossing)) {
    (bounds[0].row == row ? bounds[0] : bounds[1]).at = (bounds[0].row == row ? bounds[1] : bounds[0]).at;
    return;
  }
  std::vector<Index> conflict{bounds[0].row, bounds[1].row};
  std::erase(conflict, -1);
  throw_empty(std::move(conflict));
}

/// The graph within bounds that are at least as narrow as its own.
void restrict_graph(Graph graph, double lower, double upper, std::vector<double>& result) {
  result.clear();
  if (lower > -infinity) result.insert(result.end(), {-infinity, lower});
  for (int segment = 0; segment <= last_piece(graph) && lower < upper; segment += 2) {
    const double left = segment > 0 ? graph[segment - 1] : -infinity;
    const double right = segment < last_piece(graph) ? graph[segment + 1] : infinity;
    if (right <= lower || left >= upper) continue;
    if (left > lower && graph[segment] == result.back()) continue;  // A kink that was lost in rounding.
    if (left > lower) result.push_back(left);
    result.push_back(graph[segment]);
  }
  if (lower < upper && upper < infinity) result.push_back(upper);
  if (upper < infinity) result.push_back(infinity);
}

}  // namespace

std::shared_ptr<const LiftedTerm> LiftedTerm::of(const TermPtr& original) {
  const Index size = original->size();
  Parts parts;
  parts.original = original;
  parts.original_graphs.reserve(size);
  detail::list_graphs(*original, &parts.original_graphs);
  parts.bounds.reserve(2 * size);
  for (const Graph graph : parts.original_graphs)
    parts.bounds.insert(parts.bounds.end(), {{lower_bound_of(graph)}, {upper_bound_of(graph)}});

  std::vector<int> start{0};
  std::vector<int> index;
  std::vector<double> value;
  std::vector<std::pair<double, double>> ranges;
  for_constraints(*original, [&](const PlacedConstraints& placed) {
    const auto& [rows, lower, upper] = placed.constraints;
    index.reserve(index.size() + rows.nonZeros());
    value.reserve(index.capacity());
    for (Index r = 0; r < rows.rows(); ++r) {
      if (lower[r] == -infinity && upper[r] == infinity) continue;
      for (ConstraintEntry entry(rows, r); entry; ++entry) {
        if (entry.value() == 0) continue;
        index.push_back(static_cast<int>(placed.first_coordinate + entry.col()));
        value.push_back(entry.value());
      }
      const Index number = placed.first_multiplier + r;
      const Index count = std::ssize(index) - start.back();
      if (count == 0 && (lower[r] > 0 || upper[r] < 0)) throw_empty({number});
      if (count == 1) {
        narrow(&parts.bounds[2 * Index{index.back()}], number, value.back(), lower[r], upper[r]);
        index.pop_back();
        value.pop_back();
      } else if (count > 1) {
        start.push_back(static_cast<int>(index.size()));
        parts.row_numbers.push_back(number);
        ranges.emplace_back(lower[r], upper[r]);
      }
    }
  });
  parts.transposed_rows = Eigen::Map<const SparseMatrix>(size, std::ssize(ranges), std::ssize(index),
                                                         start.data(), index.data(), value.data());

  PiecewiseLinear cost;
  cost.reserve(size + std::ssize(ranges), 2 * size + std::ssize(ranges));
  std::vector<double> graph;
  for (Index i = 0; i < size; ++i) {
    restrict_graph(parts.original_graphs[i], parts.bounds[2 * i].at, parts.bounds[2 * i + 1].at, graph);
    cost.add_graph(graph);
  }
  for (const auto& [lower, upper] : ranges) {
    const std::array support{lower, 0.0, upper};
    cost.add_graph(std::span(support).first(lower == upper ? 1 : 3));
  }
  return std::make_shared<LiftedTerm>(std::move(cost), std::move(parts));
}

Vector LiftedTerm::lifted_point(const Vector& x, const Vector& multipliers) const {
  Vector point = Vector::Zero(size());
  point.head(x.size()) = x;
  if (multipliers.size() == multiplier_count())
    point.tail(size() - x.size()) = multipliers(parts_.row_numbers);
  return point;
}

void LiftedTerm::prox(const ProxInput& input, ProxOutput& output, Context& context) const {
  SeparableTerm::prox(input, output, context);
  const Index size = original_size();
  output.multipliers.setZero();
  for (Index k = 0; k < std::ssize(parts_.row_numbers); ++k)
    output.multipliers[parts_.row_numbers[k]] = output.point[size + k];
  // A row that became a bound exerts the part of the subgradient that the original cost cannot.
  for (Index i = 0; i < size; ++i) {
    const double x = output.point[i];
    if (x != bound(i, -1).at && x != bound(i, 1).at) continue;
    const double excess =
        output.subgradient[i] - nearest_slope(parts_.original_graphs[i], x, output.subgradient[i]);
    const Bound& pressed = bound(i, excess > 0 ? 1 : -1);
    if (excess != 0 && pressed.row >= 0) output.multipliers[pressed.row] = excess / pressed.coefficient;
  }
}

void LiftedTerm::visit_constraints(const Visit& visit, Index first_coordinate, Index first_multiplier) const {
  dynamic_cast<const Constrained&>(*parts_.original)
      .visit_constraints(visit, first_coordinate, first_multiplier);
}

void LiftedTerm::look_for_conflict() const {
  if (std::exchange(has_looked_for_conflict_, true)) return;
  if (std::optional<std::vector<Index>> rows = find_conflict(*this)) throw_empty(std::move(*rows));
}

}  // namespace semistar::detail
