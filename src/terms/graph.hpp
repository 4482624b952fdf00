#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "semistar/terms.hpp"

namespace semistar::detail {

/// One coordinate of a `PiecewiseLinear`: slope, knot, slope, …, slope. A *piece* is an index into
/// it: even on a segment, odd on a knot.
using Graph = std::span<const double>;

inline bool on_knot(int piece) { return (piece & 1) != 0; }

inline int last_piece(Graph graph) { return static_cast<int>(graph.size()) - 1; }

/// The piece nearest to a guess that lies within the bounds.
inline int valid_piece(Graph graph, int guess) {
  const int piece = std::clamp(guess, 0, last_piece(graph));
  if (!std::isinf(graph[piece])) return piece;
  return piece == 0 ? 1 : piece - 1;
}

struct ScalarProx {
  int piece;
  double point;
  double subgradient;
};

/// Minimises ½·metric·(z − x)² + gradient·z + φ(z), searching from the piece `guess`.
inline ScalarProx scalar_prox(Graph graph, int guess, double x, double gradient, double metric) {
  const int last = last_piece(graph);
  const auto pull = [&](int knot) { return metric * (x - graph[knot]) - gradient; };
  if (on_knot(guess) && guess < last) {  // Most coordinates stay on their knot.
    const double force = pull(guess);
    if (force >= graph[guess - 1] && force <= graph[guess + 1]) return {guess, graph[guess], force};
  }
  int segment = std::min(guess, last) & ~1;
  while (segment > 0 && pull(segment - 1) <= graph[segment]) segment -= 2;
  for (; segment < last; segment += 2) {
    const double force = pull(segment + 1);
    if (force < graph[segment]) break;
    if (force <= graph[segment + 2]) return {segment + 1, graph[segment + 1], force};
  }
  double point = x - (gradient + graph[segment]) / metric;
  if (segment > 0) point = std::max(point, graph[segment - 1]);
  if (segment < last) point = std::min(point, graph[segment + 1]);
  return {segment, point, graph[segment]};
}

/// The point within the bounds that is nearest to x, and its piece. It has no subgradient.
inline ScalarProx nearest_point(Graph graph, double x) {
  int segment = 0;
  while (segment < last_piece(graph) && graph[segment + 1] < x) segment += 2;
  const bool at_knot = segment < last_piece(graph) && graph[segment + 1] == x;
  const int piece = valid_piece(graph, at_knot ? segment + 1 : segment);
  return {piece, on_knot(piece) ? graph[piece] : x, 0};
}

/// The subgradient at x, within the bounds, that is nearest to `wanted`.
inline double nearest_slope(Graph graph, double x, double wanted) {
  const int piece = nearest_point(graph, x).piece;
  return on_knot(piece) ? std::clamp(wanted, graph[piece - 1], graph[piece + 1]) : graph[piece];
}

inline double lower_bound_of(Graph graph) { return graph[0] == -infinity ? graph[1] : -infinity; }

inline double upper_bound_of(Graph graph) {
  return graph.back() == infinity ? graph[graph.size() - 2] : infinity;
}

/// φ(to) − φ(from), for points within the bounds.
inline double rise(Graph graph, double from, double to) {
  double sum = 0;
  for (int segment = 0; segment <= last_piece(graph); segment += 2) {
    if (std::isinf(graph[segment])) continue;
    const double left = segment > 0 ? graph[segment - 1] : -infinity;
    const double right = segment < last_piece(graph) ? graph[segment + 1] : infinity;
    sum += graph[segment] * (std::clamp(to, left, right) - std::clamp(from, left, right));
  }
  return sum;
}

}  // namespace semistar::detail
