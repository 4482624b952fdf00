#include "terms/polyhedral/chain.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "core/random.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// Shares of the largest coordinate. With round data, several knots may hold one run of binding links, and
// only some choices among them have admissible multipliers. Widening the links unevenly makes that choice.
constexpr double link_widening = 1e-8;
constexpr double knot_rounding = 1e-12;  // What the shifts may leave of a knot.

constexpr Index links_between_looks = 1024;  // At the clock.

}  // namespace

// Breaks drift outward, so a new one belongs near the end.
inline void Chain::Breaks::insert(const Break& entry) {
  sorted_.push_back(entry);
  auto place = sorted_.end() - 1;
  for (; place != sorted_.begin() && place[-1].at < entry.at; --place) *place = place[-1];
  *place = entry;
}

inline Chain::Line Chain::Breaks::pop() {
  const auto [at, change, knot, more] = sorted_.back();
  sorted_.pop_back();
  if (more > 0) push_knot(at + std::abs(knot[2 * side_] - *knot), knot + 2 * side_, more - 1);
  return change;
}

void Chain::Breaks::shift(double distance) {
  shift_ += distance;
  if (distance < infinity) return;
  sorted_.clear();
  shift_ = 0;
}

// Going on to the next coordinate pulls V′ apart at its zero, by as much as the link allows.
void Chain::guess(const DenseProx& problem) {
  find_links(problem);
  minima_.resize(problem.size);
  double low = 0;  // The domain of V.
  double high = 0;
  for (Index j = 0; j < problem.size; ++j) {
    if (j % links_between_looks == links_between_looks - 1) heed_limits();
    const Link& link = links_[j];
    left_.shift(-link.least);
    right_.shift(link.most);
    low = std::max(low + link.least, lower_bound_of(problem.graphs[j]));
    high = std::min(high + link.most, upper_bound_of(problem.graphs[j]));
    if (!(low <= high && link.least <= link.most)) return;
    const double before = j > 0 ? minima_[j - 1] : 0;
    cursor_ = std::clamp(problem.x[j], before + link.least, before + link.most);
    add_cost(problem, j);
    minima_[j] = flatten_at_minimum(low, high, problem.metric[j]);
    if (!std::isfinite(minima_[j])) return;
  }
  go_back(problem);
}

void Chain::find_links(const DenseProx& problem) {
  links_.assign(problem.size, {});
  const double size = Vector::Map(problem.x, problem.size).lpNorm<Eigen::Infinity>();
  Random random(1);
  for (Index r = 0; r < problem.row_count; ++r) {
    const RowSegment& row = problem.rows[r];
    if (row.end - row.begin == 1) continue;
    const double factor = row.values[1];
    const double share = link_widening * random.uniform(1, 2);
    double least = (factor > 0 ? problem.lower : problem.upper)[r] / factor;
    double most = (factor > 0 ? problem.upper : problem.lower)[r] / factor;
    least -= share * (size + std::abs(least));
    most += share * (size + std::abs(most));
    Link& link = links_[row.end - 1];
    if (least > link.least) link = {least, link.most, r, link.row_of_most};
    if (most < link.most) link = {link.least, most, link.row_of_least, r};
  }
}

// To a V′ that is zero at the cursor. Beyond the bounds, the cost goes on with its outer slopes.
void Chain::add_cost(const DenseProx& problem, Index j) {
  const Graph graph = problem.graphs[j];
  const int first = std::isinf(graph[0]) ? 2 : 0;
  const int last = last_piece(graph) - (std::isinf(graph.back()) ? 2 : 0);
  int segment = first;
  while (segment < last && graph[segment + 1] <= cursor_) segment += 2;
  if (segment > first) left_.push_knots(&graph[segment - 1], (segment - first) / 2 - 1);
  if (segment < last) right_.push_knots(&graph[segment + 1], (last - segment) / 2 - 1);
  const double slope = first <= last ? graph[segment] : 0;
  line_ = {problem.metric[j] * (cursor_ - problem.x[j]) + problem.gradient[j] + slope, problem.metric[j]};
}

// Walks to the minimum of V within [low, high], and puts a piece with V′ = 0 there, as yet without a length.
double Chain::flatten_at_minimum(double low, double high, double least_slope) {
  const double side = std::clamp(cursor_ - line_.value / line_.slope, low, high) >= cursor_ ? 1 : -1;
  Breaks& ahead = side > 0 ? right_ : left_;
  Breaks& behind = side > 0 ? left_ : right_;
  if (side < 0) std::tie(low, high) = std::pair(-high, -low);
  double at = side * cursor_;
  const auto goal = [&](Line line) {
    return std::clamp(at - line.value / std::max(line.slope, least_slope), low, high);
  };
  Line before{side * line_.value, line_.slope};
  Line after;
  while (true) {
    const double end = goal(before);
    const double next = std::min(end, ahead.nearest());
    before.value += before.slope * (next - at);
    at = next;
    after = before;
    if (!(next < end)) break;
    const Line change = ahead.pop();
    after = {before.value + change.value, before.slope + change.slope};
    if (goal(after) <= at) break;
    behind.push(-at, {change.value, -change.slope});
    before = after;
  }
  behind.push(-at, {std::max(0.0, -before.value), before.slope});
  ahead.push(at, {std::max(0.0, after.value), after.slope});
  return side * at;
}

// Each coordinate lies as near to its own minimum as the link to the next allows.
void Chain::go_back(const DenseProx& problem) const {
  std::fill_n(problem.sides, problem.row_count, 0);
  const double noise = knot_rounding * Vector::Map(minima_.data(), problem.size).lpNorm<Eigen::Infinity>();
  double point = minima_.back();
  for (Index j = problem.size - 1; j >= 0; --j) {
    const Graph graph = problem.graphs[j];
    const int piece = nearest_point(graph, point - noise).piece;
    const bool is_at_end = !on_knot(piece) && piece < last_piece(graph) && graph[piece + 1] <= point + noise;
    problem.pieces[j] = piece + (is_at_end ? 1 : 0);
    if (j == 0) break;
    const Link& link = links_[j];
    const double wanted = point - minima_[j - 1];
    if (wanted > link.least + noise && wanted < link.most - noise) {
      point = minima_[j - 1];
      continue;
    }
    const bool is_most = wanted >= link.most - noise;
    const Index r = is_most ? link.row_of_most : link.row_of_least;
    if (r < 0) return;  // The difference has overflowed.
    problem.sides[r] = static_cast<std::int8_t>(is_most == (problem.rows[r].values[1] > 0) ? 1 : -1);
    point -= is_most ? link.most : link.least;
  }
}

}  // namespace semistar::detail
