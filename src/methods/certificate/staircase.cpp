#include "methods/certificate/staircase.hpp"

#include <array>

namespace semistar::detail {
namespace {

constexpr double short_share = 1.0 / 64;  // Of a step: less than one stair, even if the step spans several.
constexpr double long_multiple = 1024;    // Of a step: so many stairs look like a slope.

}  // namespace

std::vector<Index> staircase_rows(Engine& engine, const Vector& step) {
  Vector slope;
  engine.jacobian().multiply(step, slope, Side::plain);
  std::array<Vector, 4> values;
  const std::array<double, 4> multiples{0, short_share, -short_share, long_multiple};
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Vector point = engine.d() + multiples[k] * step;
    if (!engine.bounds().contain(point) || !engine.evaluate_at(point, values[k])) return {};
  }
  const auto& [here, ahead, behind, far] = values;
  std::vector<Index> rows;
  for (Index i = 0; i < step.size(); ++i) {
    const double least = std::min(std::abs(ahead[i] - here[i]), std::abs(behind[i] - here[i]));
    const bool is_level = least < 0.5 * short_share * std::abs(slope[i]);
    const bool is_slope = std::abs((far[i] - here[i]) / long_multiple - slope[i]) < 0.05 * std::abs(slope[i]);
    const bool is_mended_by_step = std::abs(here[i] + engine.prox().subgradient[i]) <= 2 * std::abs(slope[i]);
    if (is_level && is_slope && is_mended_by_step) rows.push_back(i);
  }
  return rows;
}

}  // namespace semistar::detail
