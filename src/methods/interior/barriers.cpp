#include "methods/interior/barriers.hpp"

namespace semistar::detail {
namespace {

constexpr double most_margin = 0.25;        // Of a segment's length.
constexpr double most_absorbed_factor = 2;  // More would spoil the centring.

}  // namespace

Barriers::Barriers(std::span<const Graph> graphs, const Vector& unit, const Vector& force_unit)
    : size_(static_cast<int>(graphs.size())), is_fixed_(size_), first_piece_(size_) {
  Index total = size_;
  for (const Graph graph : graphs)
    total += std::max<Index>(
        0, std::ssize(graph) / 2 - (std::isinf(graph.front()) ? 1 : 0) - (std::isinf(graph.back()) ? 1 : 0));
  for (Vector* vector : {&variables, &slope_, &low_, &high_, &imbalance_, &stiffness_, &rhs_})
    vector->setZero(total);
  ends_.reserve(2 * total);
  int next = size_;
  for (int i = 0; i < size_; ++i) {
    const Graph graph = graphs[i];
    const int first = std::isinf(graph[0]) ? 2 : 0;
    if (std::isinf(graph[first])) {
      is_fixed_[i] = 1;
      first_piece_[i] = 1;
      low_[i] = high_[i] = graph[1] / unit[i];
      continue;
    }
    first_piece_[i] = first;
    const int begin = next;
    for (int piece = first; piece <= last_piece(graph) && std::isfinite(graph[piece]); piece += 2) {
      const int v = piece == first ? i : next++;
      const double origin = piece == first ? 0 : graph[piece - 1];
      if (v != i) owners_.push_back(i);
      slope_[v] = graph[piece] / force_unit[i];
      low_[v] = piece > 0 ? (graph[piece - 1] - origin) / unit[i] : -infinity;
      high_[v] = piece < last_piece(graph) ? (graph[piece + 1] - origin) / unit[i] : infinity;
      if (piece > 0) ends_.push_back({v, piece - 1, 1, low_[v]});
      if (piece < last_piece(graph)) ends_.push_back({v, piece + 1, -1, high_[v]});
    }
    if (next > begin) kinked_.push_back({i, begin, next});
  }
  for (Vector* vector : {&gap, &force, &gap_error_, &inverse_gap_}) vector->setOnes(std::ssize(ends_));
}

void Barriers::place(const Vector& x) {
  for (int i = 0; i < size_; ++i) variables[i] = is_fixed(i) ? low_[i] : x[i];
  for (const auto& [i, begin, end] : kinked_) {
    variables[i] = std::min(x[i], high_[i]);
    double rest = x[i] - variables[i];
    for (int v = begin; v < end; ++v) rest -= variables[v] = v + 1 < end ? std::min(rest, high_[v]) : rest;
  }
}

void Barriers::sum_variables(Vector& x) const {
  x = variables.head(size_);
  for (const auto& [i, begin, end] : kinked_) x[i] += variables.segment(begin, end - begin).sum();
}

void Barriers::measure(const Vector& g, Vector& gaps, Vector& forces) const {
  gaps.resize(count());
  forces.resize(count());
  for (Index b = 0; b < count(); ++b) {
    const End& end = ends_[b];
    gaps[b] = end.side * (variables[end.variable] - end.at);
    forces[b] = end.side * (g[owner_of(end.variable)] + slope_[end.variable]);
  }
}

void Barriers::move_inside() {
  for (Index b = 0; b < count(); ++b) {
    const auto& [v, piece, side, at] = ends_[b];
    const double margin = std::min(gap[b], most_margin * (high_[v] - low_[v]));
    if (side * (variables[v] - at) < margin) variables[v] = at + side * margin;
    gap[b] = margin;  // In case it is lost in the rounding of the variable.
  }
  for (Index b = 0; b < count(); ++b) {
    const double true_gap = ends_[b].side * (variables[ends_[b].variable] - ends_[b].at);
    if (true_gap > 0) gap[b] = true_gap;
  }
}

void Barriers::center(const Vector& leads, double mu, bool stays_inside) {
  for (Index b = 0; b < count(); ++b) {
    const double root = std::sqrt(leads[b] * leads[b] + 4 * mu);
    gap[b] = leads[b] > 0 ? (leads[b] + root) / 2 : 2 * mu / (root - leads[b]);
  }
  if (stays_inside) move_inside();
  force = mu * gap.cwiseInverse();
}

double Barriers::find_residuals(const Vector& g) {
  for (int i = 0; i < size_; ++i) imbalance_[i] = is_fixed(i) ? 0 : g[i] + slope_[i];
  for (int v = size_; v < variables.size(); ++v) imbalance_[v] = g[owner_of(v)] + slope_[v];
  double largest = 0;
  for (Index b = 0; b < count(); ++b) {
    const End& end = ends_[b];
    imbalance_[end.variable] -= end.side * force[b];
    gap_error_[b] = end.side * (variables[end.variable] - end.at) - gap[b];
    // A far bound's gap has a large rounding error.
    largest = std::max(largest, std::abs(gap_error_[b]) - 0x1p-50 * std::abs(end.at));
  }
  return std::max(largest, imbalance_.lpNorm<Eigen::Infinity>());
}

// The segments of a coordinate yield like springs in series.
void Barriers::find_stiffness(Vector& stiffness) {
  inverse_gap_ = gap.cwiseInverse();
  stiffness_.setZero();
  for (Index b = 0; b < count(); ++b) stiffness_[ends_[b].variable] += force[b] * inverse_gap_[b];
  stiffness = stiffness_.head(size_);
  for (const auto& [i, begin, end] : kinked_)
    stiffness[i] = 1 / (1 / stiffness_[i] + stiffness_.segment(begin, end - begin).cwiseInverse().sum());
}

void Barriers::find_right_side(const Vector& products, Vector& rhs) {
  rhs_ = -imbalance_;
  for (Index b = 0; b < count(); ++b)
    rhs_[ends_[b].variable] +=
        ends_[b].side * ((products[b] - force[b] * gap_error_[b]) * inverse_gap_[b] - force[b]);
  rhs = rhs_.head(size_);
  for (const auto& [i, begin, end] : kinked_) {
    double yield = 1 / stiffness_[i];
    double move = rhs_[i] * yield;
    for (int v = begin; v < end; ++v) {
      yield += 1 / stiffness_[v];
      move += rhs_[v] / stiffness_[v];
    }
    rhs[i] = move / yield;
  }
}

void Barriers::find_direction(const Vector& products, const Vector& dx, Direction& direction) const {
  Vector& dv = direction.variables;
  dv.resize(variables.size());
  dv.head(size_) = dx;
  for (const auto& [i, begin, end] : kinked_) {
    const auto for_segments = [&, i = i, begin = begin, end = end](const auto& body) {
      body(i);
      for (int v = begin; v < end; ++v) body(v);
    };
    double yield = 0;
    double move = 0;
    int softest = i;
    for_segments([&](int v) {
      yield += 1 / stiffness_[v];
      move += rhs_[v] / stiffness_[v];
      if (stiffness_[v] < stiffness_[softest]) softest = v;
    });
    // The softest segment takes the rest, as its own formula would cancel.
    const double change_of_g = (move - dx[i]) / yield;
    double rest = dx[i];
    for_segments([&](int v) {
      if (v != softest) rest -= dv[v] = (rhs_[v] - change_of_g) / stiffness_[v];
    });
    dv[softest] = rest;
  }
  direction.gaps.resize(count());
  direction.forces.resize(count());
  for (Index b = 0; b < count(); ++b) {
    const double change = direction.gaps[b] = ends_[b].side * dv[ends_[b].variable] + gap_error_[b];
    direction.forces[b] = (products[b] - force[b] * change) * inverse_gap_[b] - force[b];
  }
}

double Barriers::longest_step(const Direction& direction, double most) const {
  if (count() == 0) return most;
  const double steepest = -std::min(direction.gaps.cwiseProduct(inverse_gap_).minCoeff(),
                                    direction.forces.cwiseQuotient(force).minCoeff());
  return steepest * most > 1 ? 1 / steepest : most;
}

void Barriers::absorb(const Vector& surprise) {
  for (Index b = 0; b < count(); ++b) {
    const auto is_rival = [&](Index other) {
      return other >= 0 && other < count() && ends_[other].variable == ends_[b].variable &&
             gap[other] < gap[b];
    };
    if (is_rival(b - 1) || is_rival(b + 1)) continue;  // The nearer end takes it.
    force[b] = std::clamp(force[b] + ends_[b].side * surprise[owner(b)], force[b] / most_absorbed_factor,
                          force[b] * most_absorbed_factor);
  }
}

}  // namespace semistar::detail
