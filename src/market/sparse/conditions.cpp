#include "market/sparse/conditions.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>
#include <utility>

#include "linear/sparse/pattern.hpp"
#include "maps/affine_map.hpp"
#include "market/sparse/curved_map.hpp"
#include "platform/memory.hpp"
#include "platform/watch.hpp"
#include "terms/graph.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

constexpr int most_feasibility_steps = 200;
constexpr int few_entries = 32;  // So many are sorted by insertion.

/// Scaling by it is exact, so a point on a bound stays there.
double power_of_two_near(double size) { return std::isnormal(size) ? std::ldexp(1, std::ilogb(size)) : 1; }

void sort_column(int* rows, double* values, int count) {
  std::vector<std::pair<int, double>> column(count);
  for (int e = 0; e < count; ++e) column[e] = {rows[e], values[e]};
  std::sort(column.begin(), column.end());
  for (int e = 0; e < count; ++e) std::tie(rows[e], values[e]) = column[e];
}

/// As `setFromTriplets`, but without its two transposed copies: most columns come nearly in order.
Jacobian summed(const std::vector<Eigen::Triplet<double>>& entries, int size) {
  Jacobian result(std::in_place_type<SparseMatrix>, size, size);
  auto& matrix = std::get<SparseMatrix>(result);
  resize_entries(matrix, std::ssize(entries));
  int* rows = matrix.innerIndexPtr();
  double* values = matrix.valuePtr();
  std::vector<int> ends(size + 1);
  for (const auto& entry : entries) ++ends[entry.col() + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const auto& entry : entries) {
    const int place = ends[entry.col()]++;
    rows[place] = entry.row();
    values[place] = entry.value();
  }
  int count = 0;
  for (int j = 0, e = 0; j < size; ++j) {
    const int first = count;
    if (ends[j] - e > few_entries && !std::is_sorted(rows + e, rows + ends[j]))
      sort_column(rows + e, values + e, ends[j] - e);
    for (; e < ends[j]; ++e) {
      const int row = rows[e];
      const double value = values[e];
      int place = count;
      while (place > first && rows[place - 1] > row) --place;
      if (place > first && rows[place - 1] == row) {
        values[place - 1] += value;
        continue;
      }
      for (int k = count++; k > place; --k) {
        rows[k] = rows[k - 1];
        values[k] = values[k - 1];
      }
      rows[place] = row;
      values[place] = value;
    }
    matrix.outerIndexPtr()[j + 1] = count;
  }
  matrix.resizeNonZeros(count);
  return result;
}

}  // namespace

Conditions::Conditions(Yardstick yardstick)
    : yardstick_{power_of_two_near(yardstick.price), power_of_two_near(yardstick.amount)},
      scales_{{{yardstick_.amount / yardstick_.price, 1}, {1, yardstick_.price / yardstick_.amount}}} {}

int Conditions::add_unknown(bool is_price, double constant) {
  is_price_.push_back(is_price ? 1 : 0);
  constants_.push_back(constant);
  return size() - 1;
}

int Conditions::add_amount(double low, double high, double cost, Kink kink) {
  const auto [price, amount] = yardstick_;
  const std::array kinks{PiecewiseLinear::Kink{kink.at / amount, 2 * kink.slope / price}};
  cost_.add(low / amount, high / amount, -kink.slope / price, std::span(kinks).first(kink.slope > 0 ? 1 : 0));
  for (const double bound : {low, high})
    farthest_bound_ = std::max(farthest_bound_, std::isfinite(bound) ? std::abs(bound) / amount : 0);
  return add_unknown(false, cost / price);
}

int Conditions::add_price(double low, double high) {
  cost_.add(low / yardstick_.price, high / yardstick_.price);
  return add_unknown(true, 0);
}

int Conditions::add_range(double lower, double upper) {
  const std::array graph{-upper / yardstick_.amount, 0.0, -lower / yardstick_.amount};
  cost_.add_graph(std::span(graph).first(lower == upper ? 1 : 3));
  return add_unknown(true, 0);
}

void Conditions::add_rising_cost(int amount, const Market::Supply& supply, double weight) {
  if (supply.cost_scale == infinity) return;
  if (supply.cost_elasticity == 1) return add_entry(amount, amount, weight / supply.cost_scale);
  curves_.costs.push_back({amount, supply.cost_scale, supply.cost_elasticity, weight});
}

void Conditions::reserve(Index unknowns, Index entries) {
  reserve_large(entries_, entries);
  reserve_large(constants_, unknowns);
  is_price_.reserve(unknowns);
  cost_.reserve(unknowns, 3 * unknowns / 2);  // Amounts have two bounds, and prices none.
}

void Conditions::finish() {
  affine_part_ =
      affine_map(summed(std::exchange(entries_, {}), size()), Vector::Map(constants_.data(), size()));
  constants_ = std::vector<double>();
  const auto& affine = dynamic_cast<const ConstantSlopeMap&>(*affine_part_);
  problem_ = {curves_.are_none()
                  ? affine_part_
                  : curved_map(std::get<SparseMatrix>(affine.matrix()), affine.offset(), curves_, yardstick_),
              piecewise_linear(std::move(cost_))};
  stated_term_ = problem_.term;
  graphs_ = separable_form(*stated_term_).cost;
}

Vector Conditions::units() const {
  return Vector::NullaryExpr(size(), [this](Index i) { return unit(static_cast<int>(i)); });
}

double Conditions::dearest_cost() const {
  const Vector& offset = dynamic_cast<const ConstantSlopeMap&>(*affine_part_).offset();
  double most = 0;
  for (int i = 0; i < size(); ++i) most = std::max(most, is_price(i) ? 0 : std::abs(offset[i]));
  return most;
}

double Conditions::sum_of_amounts(const Vector& point) const {
  double sum = 0;
  for (int i = 0; i < size(); ++i) sum += is_price(i) ? 0 : std::abs(point[i]);
  return sum;
}

Vector Conditions::rows_at(const Vector& point) const {
  Vector rows(size());
  Context context;
  problem_.map->evaluate(point, rows, context);
  for (int i = 0; i < size(); ++i) rows[i] *= row_unit(i);
  return rows;
}

Vector Conditions::softness_at(const Vector& point) const {
  Vector softness = Vector::Zero(size());
  for (const auto& [markup, demand] : curves_.softnesses) {
    const auto& [price, scale, elasticity] = curves_.demands[demand];
    softness[markup] += elasticity * scale * std::pow(point[price] * yardstick_.price, -elasticity) /
                        (point[price] * yardstick_.amount);
  }
  return softness;
}

Problem Conditions::eased(double far, double weight, const Vector& softness) const {
  std::vector<Graph> graphs;
  list_graphs(*problem_.term, &graphs);
  PiecewiseLinear near;
  for (std::span<const double> graph : graphs) {
    if (graph.size() > 3 && graph.front() == -infinity && graph[1] < -far) graph = graph.subspan(2);
    if (graph.size() > 2 && graph.back() == infinity && graph[graph.size() - 2] > far &&
        graph[graph.size() - 3] > -infinity)
      graph = graph.first(graph.size() - 2);
    near.add_graph(graph);
  }
  Vector diagonal = Vector::NullaryExpr(size(), [&](Index i) { return is_price_[i] != 0 ? weight : 0; });
  if (softness.size() > 0) diagonal += softness;
  return {map_with(diagonal, softness.size() == 0), piecewise_linear(std::move(near))};
}

MapPtr Conditions::map_with(const Vector& diagonal, bool keeps_softness) const {
  if (diagonal.isZero(0)) return problem_.map;
  const auto& affine = dynamic_cast<const ConstantSlopeMap&>(*affine_part_);
  return curved_map(
      std::get<SparseMatrix>(affine.matrix()) + SparseMatrix(diagonal.asDiagonal()), affine.offset(),
      keeps_softness ? curves_ : Curves{curves_.costs, curves_.demands, {}, curves_.products}, yardstick_);
}

// It projects the origin onto the rows. Their prices and all others stay at 0.
std::vector<int> Conditions::find_conflict(const std::vector<int>& prices) const {
  const auto& affine = dynamic_cast<const ConstantSlopeMap&>(*affine_part_);
  std::vector<Graph> graphs;
  list_graphs(*problem_.term, &graphs);
  PiecewiseLinear bounds;
  for (int i = 0; i < size(); ++i)
    is_price(i) ? bounds.add(0, 0) : bounds.add(lower_bound_of(graphs[i]), upper_bound_of(graphs[i]));
  const Index count = std::ssize(prices);
  const auto constraints =
      std::make_shared<LinearConstraints>(LinearConstraints{{count, size()}, Vector(count), Vector(count)});
  const Eigen::SparseMatrix<double, Eigen::RowMajor> rows = std::get<SparseMatrix>(affine.matrix());
  for (Index k = 0; k < count; ++k) {
    constraints->rows.startVec(k);
    for (decltype(rows)::InnerIterator entry(rows, prices[k]); entry; ++entry)
      constraints->rows.insertBack(k, entry.col()) = entry.value();
    constraints->lower[k] = -graphs[prices[k]].back() - affine.offset()[prices[k]];
    constraints->upper[k] = -graphs[prices[k]].front() - affine.offset()[prices[k]];
  }
  constraints->rows.finalize();
  const Vector origin = Vector::Zero(size());
  const Result result = solve(
      {affine_map(SparseMatrix(Vector::Ones(size()).asDiagonal()), origin),
       piecewise_linear(std::move(bounds), constraints)},
      origin, {.max_iterations = most_feasibility_steps, .time_limit = Watch::seconds_left(), .threads = 1});
  heed_limits();
  std::vector<int> conflict;
  conflict.reserve(result.conflict.size());
  for (const Index row : result.conflict) conflict.push_back(prices[row]);
  return conflict;
}

}  // namespace semistar::detail
