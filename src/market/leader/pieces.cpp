#include "market/leader/pieces.hpp"

#include <Eigen/LU>

namespace semistar::detail {
namespace {

constexpr std::size_t most_turned_unknowns = 150;  // With more, a new factorisation is cheaper.
constexpr int most_settling_flips = 300;
constexpr double settled_excess = 1e-11;

}  // namespace

Pieces::Pieces(const Stance& stance, Tangent its_tangent, const Vector& x)
    : tangent(std::move(its_tangent)), origin(stance.plan_in(x)), stance_(stance), base_(x.size()) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < x.size(); ++i) {
    const Graph graph = stance.graphs[i];
    base_[i] = stance.is_held[i] ? 0 : nearest_point(graph, x[i]).piece;
    if (!stance.is_held[i] && lower_bound_of(graph) < upper_bound_of(graph) && graph.size() > 1)
      movable.push_back(i);
    if (is_fixed_in_base(i)) entries.emplace_back(i, i, 1);
  }
  for (int j = 0; j < x.size(); ++j) {
    for (SparseMatrix::InnerIterator entry(tangent.slopes, j); entry; ++entry) {
      if (!is_fixed_in_base(entry.row()) && !is_fixed_in_base(j) && entry.value() != 0)
        entries.emplace_back(static_cast<int>(entry.row()), j, entry.value());
    }
  }
  SparseMatrix matrix(x.size(), x.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  is_sound_ = static_cast<bool>(factor_->factor(matrix));
  work = 2e3 * static_cast<double>(entries.size());
  if (!is_sound_) return;
  Vector inputs = Vector::NullaryExpr(
      x.size(), [&](Index i) { return stance.is_held[i] ? 0 : stance.graphs[i][base_[i]]; });
  inputs(stance.amounts) = origin;
  at_base_ = outputs_for(inputs, true);
}

Vector Pieces::outputs_for(const Vector& inputs, bool has_offset) {
  const auto where_fixed = [&](const Vector& fixed, const Vector& other) -> Vector {
    return Vector::NullaryExpr(inputs.size(),
                               [&](Index i) { return is_fixed_in_base(i) ? fixed[i] : other[i]; });
  };
  const Vector none = Vector::Zero(inputs.size());
  const Vector& offset = has_offset ? tangent.offset : none;
  Vector x = where_fixed(inputs, none);
  Vector step(x.size());
  for (int pass = 0; pass < (has_offset ? 2 : 1); ++pass) {  // The second refines.
    factor_->solve(where_fixed(none, -inputs - offset - tangent.slopes * x), step, Side::plain);
    x += step;
  }
  work += 30 * static_cast<double>(tangent.slopes.nonZeros());
  return where_fixed(-offset - tangent.slopes * x, x);
}

const Vector& Pieces::column(int i) {
  const auto [found, is_new] = columns_.try_emplace(i);
  if (is_new) found->second = outputs_for(Vector::Unit(std::ssize(base_), i), false);
  return found->second;
}

void Pieces::set_directions(const Matrix& new_directions) {
  directions = new_directions;
  at_base_.conservativeResize(Eigen::NoChange, 1 + directions.cols());
  Vector inputs = Vector::Zero(at_base_.rows());
  for (Index k = 0; k < directions.cols(); ++k) {
    inputs(stance_.amounts) = directions.col(k);
    at_base_.col(k + 1) = outputs_for(inputs, false);
  }
}

bool Pieces::enter(const State& state) {
  free = at_base_;
  std::vector<int> turned;  // What is free of these in the base is fixed here.
  for (const int i : movable) {
    if (state[i] == base_[i]) continue;
    const Graph graph = stance_.graphs[i];
    if (on_knot(state[i]) != on_knot(base_[i])) {
      turned.push_back(i);
    } else {
      free.col(0) += column(i) * (graph[state[i]] - graph[base_[i]]);
    }
  }
  if (turned.size() > most_turned_unknowns) return false;
  const Index count = std::ssize(turned);
  work += static_cast<double>(free.size() * (4 + count) + count * count * count);
  if (count == 0) return true;
  Matrix columns(free.rows(), count);
  Matrix wanted = -free(turned, Eigen::all);
  for (Index k = 0; k < count; ++k) {
    columns.col(k) = column(turned[k]);
    wanted(k, 0) += stance_.graphs[turned[k]][state[turned[k]]];
  }
  Matrix moves = Eigen::PartialPivLU<Matrix>(Matrix(columns(turned, Eigen::all))).solve(wanted);
  free.noalias() += columns * moves;
  for (Index k = 0; k < count; ++k) moves(k, 0) += stance_.graphs[turned[k]][base_[turned[k]]];
  free(turned, Eigen::all) = moves;
  return moves.allFinite();
}

// Murty's rule: always the first that is beyond an end.
bool Pieces::settle(State& state) {
  for (int flip = 0; flip < most_settling_flips && enter(state); ++flip) {
    const auto stray = std::find_if(movable.begin(), movable.end(), [&](int i) {
      const auto [low, high] = ends(state, i);
      return std::max(low - free(i, 0), free(i, 0) - high) >
             settled_excess * (1 + free.row(i).lpNorm<Eigen::Infinity>() * 1e-3);
    });
    if (stray == movable.end()) return true;
    state[*stray] += free(*stray, 0) > ends(state, *stray).high ? 1 : -1;
  }
  return false;
}

Eigen::RowVectorXd Pieces::unknown(const State& state, int i) const {
  if (!on_knot(state[i])) return free.row(i);
  return Eigen::RowVectorXd::Unit(free.cols(), 0) * stance_.graphs[i][state[i]];
}

Vector Pieces::point(const State& state, const Vector& u) const {
  Vector x = free.col(0) + free.rightCols(u.size()) * u;
  for (int i = 0; i < x.size(); ++i) {
    const auto [low, high] = ends(state, i);
    x[i] = stance_.is_held[i]  ? 0
           : on_knot(state[i]) ? stance_.graphs[i][state[i]]
                               : std::clamp(x[i], low, high);
  }
  x(stance_.amounts) = origin + directions * u;
  return x;
}

}  // namespace semistar::detail
