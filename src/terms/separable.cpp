#include "terms/separable.hpp"

#include <array>

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "platform/memory.hpp"
#include "terms/graph.hpp"

namespace semistar {
namespace {

void require_room(const std::vector<double>& graphs, std::size_t more) {
  detail::require(graphs.size() + more < std::numeric_limits<int>::max(),
                  "the cost has more than 2^30 kinks");
}

}  // namespace

void PiecewiseLinear::add(double lower, double upper, double slope, std::span<const Kink> kinks) {
  using detail::require;
  require(lower <= upper && lower < infinity && upper > -infinity,
          "coordinate {} has lower = {} and upper = {}, but needs a number between them", size(), lower,
          upper);
  require(std::isfinite(slope), "coordinate {} has slope {}, but it must be finite", size(), slope);
  require_room(graph_, 2 * kinks.size() + 5);
  sorted_.clear();
  for (const Kink& kink : kinks) {
    require(std::isfinite(kink.at) && kink.jump >= 0 && kink.jump < infinity,
            "coordinate {} has a kink at {} with jump {}, but both must be finite and the jump at least 0",
            size(), kink.at, kink.jump);
    if (kink.at <= lower) {
      slope += kink.jump;
    } else if (kink.at < upper && kink.jump > 0) {
      sorted_.push_back(kink);
    }
  }
  const auto earlier = [](const Kink& a, const Kink& b) { return a.at < b.at; };
  if (!std::is_sorted(sorted_.begin(), sorted_.end(), earlier))
    std::sort(sorted_.begin(), sorted_.end(), earlier);

  if (lower > -infinity) {
    graph_.push_back(-infinity);
    graph_.push_back(lower);
  }
  double previous = lower;
  for (const Kink& kink : sorted_) {
    if (kink.at > previous) {
      graph_.push_back(slope);
      graph_.push_back(kink.at);
    }
    slope += kink.jump;
    previous = kink.at;
  }
  if (lower < upper) graph_.push_back(slope);
  if (lower < upper && upper < infinity) graph_.push_back(upper);
  if (upper < infinity) graph_.push_back(infinity);
  start_.push_back(static_cast<int>(graph_.size()));
}

void PiecewiseLinear::add_graph(std::span<const double> graph) {
  const Index count = std::ssize(graph);
  bool sound = count % 2 == 1 && graph.front() < infinity && graph.back() > -infinity;
  for (Index k = 1; k + 1 < count; ++k) sound &= std::isfinite(graph[k]);
  for (Index k = 2; k < count; ++k) sound &= graph[k - 2] < graph[k];
  detail::require(
      sound,
      "coordinate {} needs slopes with knots between them, both rising, and all finite but the outer slopes",
      size());
  require_room(graph_, graph.size());
  graph_.insert(graph_.end(), graph.begin(), graph.end());
  start_.push_back(static_cast<int>(graph_.size()));
}

void PiecewiseLinear::reserve(Index coordinates, Index knots) {
  detail::reserve_large(start_, coordinates + 1);
  detail::reserve_large(graph_, coordinates + 2 * knots);
}

namespace detail {

double SeparableTerm::value(const ConstVectorRef& x) const {
  double sum = 0;
  for (Index i = 0; i < size(); ++i) sum += rise(cost_.graph(i), 0, x[i]);
  return sum;
}

void SeparableTerm::prox(const ProxInput& input, ProxOutput& output, Context& context) const {
  auto& pieces = context.workspace<std::vector<int>>();
  pieces.resize(size());
  for_ranges(context, size(), [&](Range r) { separable_prox(cost_, r.begin, r.end, input, output, pieces); });
}

bool SeparableTerm::bounds(VectorRef& lower, VectorRef& upper) const {
  bool is_box = true;
  for (Index i = 0; i < size(); ++i) {
    const Graph graph = cost_.graph(i);
    lower[i] = lower_bound_of(graph);
    upper[i] = upper_bound_of(graph);
    for (std::size_t segment = 0; segment < graph.size(); segment += 2) {
      is_box = is_box && (graph[segment] == 0 || std::isinf(graph[segment]));
    }
  }
  return is_box;
}

bool SeparableTerm::list_graphs(std::vector<Graph>* graphs) const {
  for (Index i = 0; graphs != nullptr && i < size(); ++i) graphs->push_back(cost_.graph(i));
  return true;
}

void separable_prox(const PiecewiseLinear& cost, Index begin, Index end, const ProxInput& input,
                    ProxOutput& output, std::vector<int>& pieces) {
  std::uint8_t* fixed = output.slot.subspace->fixed.data() + output.slot.offset;
  // A store to `fixed` could alias anything, so all that the loop reads is in local copies.
  const double* x = input.x.data();
  const double* gradient = input.gradient.data();
  const double* metric = input.metric.data();
  double* point = output.point.data();
  double* subgradient = output.subgradient.data();
  int* piece = pieces.data();
  for (Index i = begin; i < end; ++i) {
    const ScalarProx found = scalar_prox(cost.graph(i), piece[i], x[i], gradient[i], metric[i]);
    piece[i] = found.piece;
    point[i] = found.point;
    subgradient[i] = found.subgradient;
    fixed[i] = static_cast<std::uint8_t>(on_knot(found.piece));
  }
}

PiecewiseLinear absolute_values(const Vector& weight, const Vector& center) {
  PiecewiseLinear cost;
  cost.reserve(weight.size(), weight.size());
  for (Index i = 0; i < weight.size(); ++i) {
    const std::array graph{-weight[i], center[i], weight[i]};
    cost.add_graph(std::span(graph).last(weight[i] > 0 ? 3 : 1));
  }
  return cost;
}

}  // namespace detail

TermPtr piecewise_linear(PiecewiseLinear cost) {
  return std::make_shared<detail::SeparableTerm>(std::move(cost));
}

TermPtr zero(Index size) { return box(size, -infinity, infinity); }

TermPtr box(const Vector& lower, const Vector& upper) {
  detail::require_size("upper", upper.size(), lower.size());
  PiecewiseLinear cost;
  for (Index i = 0; i < lower.size(); ++i) cost.add(lower[i], upper[i]);
  return piecewise_linear(std::move(cost));
}

TermPtr box(Index size, double lower, double upper) {
  detail::require(size >= 0, "size is {}, but must be at least 0", size);
  return box(Vector::Constant(size, lower), Vector::Constant(size, upper));
}

TermPtr l1(const Vector& weight, const Vector& center) {
  detail::require_size("center", center.size(), weight.size());
  detail::require_finite("center", center);
  for (const double entry : weight) detail::require_weight("weight", entry);
  return piecewise_linear(detail::absolute_values(weight, center));
}

TermPtr l1(Index size, double weight) {
  detail::require(size >= 0, "size is {}, but must be at least 0", size);
  return l1(Vector::Constant(size, weight), Vector::Zero(size));
}

}  // namespace semistar
