#include "methods/interior/barriers.hpp"

#include "methods/interior/tuning.hpp"

namespace semistar::detail {
namespace {

template <class V>
double largest_in(const V& v) {
  return v.size() > 0 ? v.cwiseAbs().maxCoeff() : 0;
}

}  // namespace

Barriers::Barriers(const Frame& frame, Context context)
    : frame_(frame),
      context_(std::move(context)),
      size_(static_cast<int>(frame.graphs.size())),
      is_fixed_(size_),
      first_piece_(size_),
      stiffness_of_coordinate_(size_) {
  Index total = size_;
  for (const Graph graph : frame.graphs)
    total += std::max<Index>(
        0, std::ssize(graph) / 2 - (std::isinf(graph.front()) ? 1 : 0) - (std::isinf(graph.back()) ? 1 : 0));
  for (Vector* vector : {&variables, &slope_, &low_, &high_, &imbalance_, &stiffness_, &rhs_,
                         &change_.variables, &before_.variables})
    resize_large(*vector, total);
  slope_.setZero();
  reserve_large(ends_, 2 * total);
  reserve_large(knots_, 2 * total);
  reserve_large(at_, 2 * total);
  for (int i = 0, next = size_; i < size_; ++i) add_coordinate(i, next);
  for (Vector* vector : {&gap, &force, &gap_error_, &inverse_gap_, &products_, &change_.gaps, &change_.forces,
                         &before_.gaps, &before_.forces})
    resize_large(*vector, std::ssize(ends_));
  gap.setOnes();
  force.setOnes();
  divide_into_shares();
}

void Barriers::add_coordinate(int i, int& next_variable) {
  const Graph graph = frame_.graphs[i];
  const double unit = frame_.unit[i];
  const int first = std::isinf(graph[0]) ? 2 : 0;
  if (std::isinf(graph[first])) {
    is_fixed_[i] = 1;
    first_piece_[i] = 1;
    low_[i] = high_[i] = graph[1] / unit;
    return;
  }
  const auto add_barrier = [&](End end, int knot, double at) {
    ends_.push_back(end);
    knots_.push_back(knot);
    at_.push_back(at);
  };
  first_piece_[i] = first;
  const int begin = next_variable;
  for (int piece = first; piece <= last_piece(graph) && std::isfinite(graph[piece]); piece += 2) {
    const int v = piece == first ? i : next_variable++;
    const double origin = piece == first ? 0 : graph[piece - 1];
    if (v != i) owners_.push_back(i);
    slope_[v] = graph[piece] / frame_.force_unit[i];
    low_[v] = piece > 0 ? (graph[piece - 1] - origin) / unit : -infinity;
    high_[v] = piece < last_piece(graph) ? (graph[piece + 1] - origin) / unit : infinity;
    if (piece > 0) add_barrier({v, 1}, piece - 1, low_[v]);
    if (piece < last_piece(graph)) add_barrier({v, -1}, piece + 1, high_[v]);
  }
  if (next_variable > begin) kinked_.push_back({i, begin, next_variable});
}

void Barriers::divide_into_shares() {
  Share share{{}, {0, size_, size_}, {}, {kinked_.data(), kinked_.data()}, {}};
  for (int first = 0; first < size_; first += coordinates_in_a_share) {
    const int end = first + std::min(size_ - first, coordinates_in_a_share);
    const auto count_within = [end](const auto& list, const auto& coordinate_of) {
      const auto is_within = [&](const auto& item) { return coordinate_of(item) < end; };
      return std::partition_point(list.begin(), list.end(), is_within) - list.begin();
    };
    const Kinked* kinked = kinked_.data() + count_within(kinked_, [](Kinked k) { return k.coordinate; });
    share = {{0, first, end},
             {0, share.further_variables.end, size_ + count_within(owners_, std::identity())},
             {0, share.barriers.end, count_within(ends_, [this](End e) { return owner_of(e.variable); })},
             {share.kinked.data() + share.kinked.size(), kinked},
             {}};
    shares_.push_back(share);
  }
}

template <class Body>
void Barriers::for_shares(const Body& body) {
  context_.parallel_for(std::ssize(shares_), [&](Index k, int /*thread*/) { body(shares_[k]); });
}

double Barriers::sum_of_results(int which) const {
  double sum = 0;
  for (const Share& share : shares_) sum += share.results[which];
  return sum;
}

double Barriers::largest_of_results(int which) const {
  double largest = 0;
  for (const Share& share : shares_) largest = std::max(largest, share.results[which]);
  return largest;
}

void Barriers::place(const Vector& x) {
  for (int i = 0; i < size_; ++i) variables[i] = is_fixed(i) ? low_[i] : x[i] / frame_.unit[i];
  for (const auto& [i, begin, end] : kinked_) {
    double rest = variables[i];
    rest -= variables[i] = std::min(rest, high_[i]);
    for (int v = begin; v < end; ++v) rest -= variables[v] = v + 1 < end ? std::min(rest, high_[v]) : rest;
  }
}

void Barriers::sum_variables(Vector& x) {
  x.resize(size_);
  for_shares([&](const Share& share) {
    const Range r = share.coordinates;
    r(x) = r(variables).cwiseProduct(r(frame_.unit));
    for (const auto& [i, begin, end] : share.kinked)
      x[i] = (variables[i] + variables.segment(begin, end - begin).sum()) * frame_.unit[i];
  });
}

void Barriers::measure(const Vector& value, Vector& gaps, Vector& forces) const {
  gaps.resize(count());
  forces.resize(count());
  for (Index b = 0; b < count(); ++b) {
    const auto [v, side] = ends_[b];
    const int i = owner_of(v);
    gaps[b] = side * (variables[v] - at_[b]);
    forces[b] = side * (value[i] / frame_.force_unit[i] + slope_[v]);
  }
}

void Barriers::move_inside() {
  for (Index b = 0; b < count(); ++b) {
    const auto [v, side] = ends_[b];
    const double margin = std::min(gap[b], most_margin * (high_[v] - low_[v]));
    if (side * (variables[v] - at_[b]) < margin) variables[v] = at_[b] + side * margin;
    gap[b] = margin;  // In case it is lost in the rounding of the variable.
  }
  for (Index b = 0; b < count(); ++b) {
    const double true_gap = ends_[b].side * (variables[ends_[b].variable] - at_[b]);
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

Barriers::Errors Barriers::find_errors(const Vector& x, const Vector& value) {
  for_shares([&](Share& share) {
    const auto& [r, further, barriers, kinked, results] = share;
    r(imbalance_) = r(value).cwiseQuotient(r(frame_.force_unit));
    const double size = std::max(largest_in(r(imbalance_)), largest_in(r(x).cwiseQuotient(r(frame_.unit))));
    for (Index v = further.begin; v < further.end; ++v)
      imbalance_[v] = imbalance_[owners_[v - size_]] + slope_[v];
    for (Index i = r.begin; i < r.end; ++i) imbalance_[i] = is_fixed(i) ? 0 : imbalance_[i] + slope_[i];
    double largest = 0;
    for (Index b = barriers.begin; b < barriers.end; ++b) {
      const auto [v, side] = ends_[b];
      const double at = at_[b];
      imbalance_[v] -= side * force[b];
      const double error = gap_error_[b] = side * (variables[v] - at) - gap[b];
      // A far bound's gap has a large rounding error.
      largest = std::max(largest, std::abs(error) - 0x1p-50 * std::abs(at));
    }
    share.results = {std::max({largest, largest_in(r(imbalance_)), largest_in(further(imbalance_))}),
                     r(imbalance_).squaredNorm() + further(imbalance_).squaredNorm(),
                     barriers(gap).dot(barriers(force)), size};
  });
  return {largest_of_results(0), std::sqrt(sum_of_results(1)), mean(sum_of_results(2)),
          largest_of_results(3)};
}

// The segments of a coordinate yield like springs in series.
void Barriers::find_shift(double damping, Vector& shift) {
  shift.resize(size_);
  for_shares([&](const Share& share) {
    const auto& [r, further, barriers, kinked, results] = share;
    barriers(inverse_gap_) = barriers(gap).cwiseInverse();
    r(stiffness_).setZero();
    further(stiffness_).setZero();
    for (Index b = barriers.begin; b < barriers.end; ++b)
      stiffness_[ends_[b].variable] += force[b] * inverse_gap_[b];
    r(stiffness_of_coordinate_) = r(stiffness_);
    for (const auto& [i, begin, end] : kinked)
      stiffness_of_coordinate_[i] =
          1 / (1 / stiffness_[i] + stiffness_.segment(begin, end - begin).cwiseInverse().sum());
    r(shift) = (r(stiffness_of_coordinate_).array() + damping) * r(frame_.metric).array();
  });
}

void Barriers::find_right_side(double product, double share_of_changes, Vector& rhs) {
  rhs.resize(size_);
  for_shares([&](const Share& share) {
    const auto& [r, further, barriers, kinked, results] = share;
    if (share_of_changes == 0) {
      barriers(products_).setConstant(product);
    } else {
      barriers(products_) =
          product - share_of_changes * barriers(change_.gaps).cwiseProduct(barriers(change_.forces)).array();
    }
    r(rhs_) = -r(imbalance_);
    further(rhs_) = -further(imbalance_);
    for (Index b = barriers.begin; b < barriers.end; ++b)
      rhs_[ends_[b].variable] +=
          ends_[b].side * ((products_[b] - force[b] * gap_error_[b]) * inverse_gap_[b] - force[b]);
    r(rhs) = r(rhs_).cwiseProduct(r(frame_.force_unit));
    for (const auto& [i, begin, end] : kinked) {
      double move = rhs_[i] / stiffness_[i];
      for (int v = begin; v < end; ++v) move += rhs_[v] / stiffness_[v];
      rhs[i] = move * stiffness_of_coordinate_[i] * frame_.force_unit[i];
    }
  });
}

void Barriers::find_direction(const Vector& dx) {
  for_shares([&](Share& share) {
    const auto& [r, further, barriers, kinked, results] = share;
    r(change_.variables) = r(dx).cwiseQuotient(r(frame_.unit));
    for (const Kinked& coordinate : kinked) split_among_segments(coordinate);
    for (Index b = barriers.begin; b < barriers.end; ++b)
      change_.gaps[b] = ends_[b].side * change_.variables[ends_[b].variable] + gap_error_[b];
    if (barriers.size() == 0) return share.results.fill(0);
    const auto z = barriers(force).array();
    const auto inverse = barriers(inverse_gap_).array();
    const auto ds = barriers(change_.gaps).array();
    auto dz = barriers(change_.forces).array();
    dz = (barriers(products_).array() - z * ds) * inverse - z;
    share.results = {-(ds * inverse).min(dz / z).minCoeff(), (ds * dz).sum()};
  });
  steepest_ = largest_of_results(0);
  product_of_changes_ = mean(sum_of_results(1));
}

// Its first variable comes with the change of the whole.
void Barriers::split_among_segments(const Kinked& kinked) {
  const auto for_segments = [&](const auto& body) {
    body(kinked.coordinate);
    for (int v = kinked.begin; v < kinked.end; ++v) body(v);
  };
  double move = 0;
  int softest = kinked.coordinate;
  for_segments([&](int v) {
    move += rhs_[v] / stiffness_[v];
    if (stiffness_[v] < stiffness_[softest]) softest = v;
  });
  // The softest segment takes the rest, as its own formula would cancel.
  double rest = change_.variables[kinked.coordinate];
  const double change_of_g = (move - rest) * stiffness_of_coordinate_[kinked.coordinate];
  for_segments([&](int v) {
    if (v != softest) rest -= change_.variables[v] = (rhs_[v] - change_of_g) / stiffness_[v];
  });
  change_.variables[softest] = rest;
}

void Barriers::begin_step() {
  before_.variables.swap(variables);
  before_.gaps.swap(gap);
  before_.forces.swap(force);
}

void Barriers::advance(double length) {
  for_shares([&](Share& share) {
    share.results[0] = 0;
    for (const Range r : {share.coordinates, share.further_variables}) {
      r(variables) = r(before_.variables) + length * r(change_.variables);
      share.results[0] = std::max(share.results[0], largest_in(r(variables) - r(before_.variables)));
    }
    const Range barriers = share.barriers;
    barriers(gap) = barriers(before_.gaps) + length * barriers(change_.gaps);
    barriers(force) = barriers(before_.forces) + length * barriers(change_.forces);
  });
  largest_move_ = largest_of_results(0);
}

void Barriers::undo_step() {
  variables = before_.variables;
  gap = before_.gaps;
  force = before_.forces;
}

// A segment whose right end binds is full. The first that is not decides.
void Barriers::guess_pieces(std::vector<int>& pieces) {
  pieces = first_piece_;
  for_shares([&](const Share& share) {
    for (Index b = share.barriers.begin; b < share.barriers.end; ++b) {
      // Tapia's indicator, which needs no units: a barrier binds if its gap has shrunk by more than its
      // force.
      const bool binds = gap[b] * before_.forces[b] < force[b] * before_.gaps[b];
      const auto [v, side] = ends_[b];
      const int knot = knots_[b];
      int& piece = pieces[owner_of(v)];
      if (side < 0) {
        piece += piece == knot - 1 && binds ? 1 : 0;
      } else if (piece == knot || piece == knot + 1) {
        // Of a short segment both ends may seem to bind; the greater force tells.
        const bool is_outdone = b + 1 < count() && ends_[b + 1].variable == v && force[b + 1] > force[b];
        piece = binds && !is_outdone ? knot : knot + 1;
      }
    }
  });
}

void Barriers::absorb(const Vector& surprise) {
  for (Index b = 0; b < count(); ++b) {
    const auto is_rival = [&](Index other) {
      return other >= 0 && other < count() && ends_[other].variable == ends_[b].variable &&
             gap[other] < gap[b];
    };
    if (is_rival(b - 1) || is_rival(b + 1)) continue;  // The nearer end takes it.
    const int i = owner_of(ends_[b].variable);
    force[b] = std::clamp(force[b] + ends_[b].side * (surprise[i] / frame_.force_unit[i]),
                          force[b] / most_absorbed_factor, force[b] * most_absorbed_factor);
  }
}

}  // namespace semistar::detail
