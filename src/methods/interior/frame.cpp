#include "methods/interior/frame.hpp"

#include <algorithm>
#include <array>

#include "methods/certificate/constraints.hpp"
#include "methods/interior/tuning.hpp"
#include "platform/stopwatch.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

/// Of those numbers that are neither noise nor stand-ins for infinity; 0 if there are none.
double median_of(std::vector<double> numbers, bool has_outliers) {
  std::erase_if(numbers, [](double number) { return !(number > 0 && number < stand_in_for_infinity); });
  if (numbers.empty()) return 0;
  const auto large =
      numbers.end() - 1 - (has_outliers ? std::ssize(numbers) / one_in_so_many_prohibitive : 0);
  std::nth_element(numbers.begin(), large, numbers.end());
  const double least = least_typical * *large;
  std::erase_if(numbers, [least](double number) { return number < least; });
  const auto middle = numbers.begin() + (std::ssize(numbers) - 1) / 2;
  std::nth_element(numbers.begin(), middle, numbers.end());
  return *middle;
}

}  // namespace

Frame::Frame(Engine& engine, bool has_outliers) {
  graphs.reserve(engine.size());
  list_graphs(*engine.problem().term, &graphs);
  Scaling scaling;
  {
    const PhaseTimer timer(engine.seconds().jacobian);
    scaling = engine.jacobian().scaling();
  }
  trusts_model = engine.is_nearly_affine() || scaling.is_symmetric;
  if (trusts_model) {
    unit = std::move(scaling.column);
    force_unit = scaling.row.cwiseAbs().cwiseInverse();
    if (scaling.row.minCoeff() < 0) balance_sides(engine, scaling.row, has_outliers);
  } else {
    engine.choose_units();
    unit = engine.unit();
    force_unit = unit.cwiseProduct(engine.metric());
  }
  metric = force_unit.cwiseQuotient(unit);
}

// In [0 Aᵀ; −A 0], larger units for x and smaller ones for y leave the scaled matrix as it is. They are
// chosen so that the problem's numbers are alike on both sides: amounts, such as bounds, and prices.
void Frame::balance_sides(Engine& engine, const Vector& signs, bool has_outliers) {
  Vector constants;
  engine.jacobian().multiply(engine.x(), constants, Side::plain);
  constants = engine.value() - constants;
  Vector terms = engine.x();
  engine.jacobian().sum_term_sizes(terms, Side::plain);

  std::array<std::vector<double>, 2> numbers;
  for (Index i = 0; i < engine.size(); ++i) {
    const Graph graph = graphs[i];
    const double slope = std::isfinite(graph[0]) ? graph[0] : graph[2];
    const double force = std::abs(constants[i] + slope);
    const int side = signs[i] > 0 ? 0 : 1;
    if (force > cancelled_constant * terms[i]) numbers.at(1 - side).push_back(force / force_unit[i]);
    numbers.at(side).push_back((upper_bound_of(graph) - lower_bound_of(graph)) / unit[i]);
  }
  const double factor = std::sqrt(median_of(std::move(numbers[0]), has_outliers) /
                                  median_of(std::move(numbers[1]), has_outliers));
  if (!(factor > 0 && factor < infinity)) return;
  const Vector factors = (signs.array() > 0).select(Vector::Constant(signs.size(), factor), 1 / factor);
  unit.array() *= factors.array();
  force_unit.array() /= factors.array();
}

}  // namespace semistar::detail
