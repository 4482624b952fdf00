#include "market/prices/lift.hpp"

namespace semistar::detail {
namespace {

constexpr double noise = 1e-26;  // After the refinement, what is smaller stands for 0.

}  // namespace

// It takes the forces in `line_forces_`, and those of the lines that are awake.
void Lift::add_prices(int t, const Array& y, Vector& point) {
  const PowerFlow& grid = reduction_.grid;
  const std::vector<PriceProgram::GridRow>& rows = program_.grid_rows[t];
  for (const auto& row : std::span(rows).subspan(grid.roots.size())) line_forces_[row.line] += y[row.row];
  reduction_.grid.find_prices(line_forces_, junctions_);
  const int nodes = static_cast<int>(grid.area_of.size());
  for (int n = 0; n < nodes; ++n) {
    if (grid.area_of[n] >= 0)
      point[reduction_.junction(t, n)] += junctions_[n] + y[rows[grid.area_of[n]].row];
  }
  point.segment(reduction_.junction(t, nodes), junctions_.size() - nodes) +=
      junctions_.tail(junctions_.size() - nodes);
}

void Lift::add_flows(int t, const Eigen::Ref<const Vector>& constants, Vector& point) {
  const Vector& flows =
      reduction_.find_flows(constants, program_.slots.data() + Index{t} * program_.port_count);
  point.segment(reduction_.flow(t, 0), flows.size()) += flows / reduction_.weight(t);
}

void Lift::find_point(const Array& x, const Array& y, Vector& point) {
  const Conditions& conditions = reduction_.game->conditions;
  point.setZero(conditions.size());
  for (const int fixed : reduction_.fixed_amounts) point[fixed] = reduction_.bounds(fixed).low;
  for (int j = 0; j < program_.stated_amounts(); ++j) {
    if (reduction_.amounts[j] >= 0) point[reduction_.amounts[j]] = x[j];
  }
  for (int r = 0; r < program_.own_rows; ++r)
    point[reduction_.prices[r]] = y[r] / reduction_.price_factors[r];
  program_.add_up(x);
  for (int t = 0; t < program_.period_count(); ++t) {
    line_forces_.setZero(std::ssize(reduction_.grid.rows_of));
    add_prices(t, y, point);
    add_flows(t, reduction_.junction_constants.col(t), point);
  }
}

void Lift::refine(const Array& x, const Array& responses, Fronts& fronts, Vector& point) {
  const Reduction& r = reduction_;
  const PowerFlow& grid = r.grid;
  const int stated = program_.stated_amounts();
  const int periods = program_.period_count();
  const Index lines = std::ssize(grid.rows_of);
  const int nodes = static_cast<int>(grid.area_of.size());
  const Index areas = std::ssize(grid.roots);

  // Slacks on a bound hold their rows there. The others' rows have no price.
  std::vector<int> slack_of(program_.constant.size(), -1);
  for (int k = 0; k < std::ssize(program_.slack_rows); ++k) slack_of[program_.slack_rows[k]] = stated + k;
  const auto is_held = [&](int row) { return slack_of[row] < 0 || responses[slack_of[row]] == 0; };
  std::vector<std::pair<int, double>> held;
  for (int t = 0; t < periods; ++t) {
    for (const auto& row : std::span(program_.grid_rows[t]).subspan(areas)) {
      const int j = slack_of[row.row];
      const Interval range = r.bounds(r.flow(t, row.line));
      if (is_held(row.row))
        held.emplace_back(r.flow(t, row.line), x[j] == program_.low[j] ? range.low : range.high);
    }
  }
  for (const auto& [row, range] : r.ranged) {
    if (!is_held(row)) held.emplace_back(r.prices[row], 0);
  }
  for (const auto& [unknown, value] : held) point[unknown] = value;
  errors_.resize(point.size());
  if (!r.game->conditions.problem().map->evaluate(point, errors_, context_)) return;
  const auto errors_at_junctions = [&](int t) -> const Vector& {
    junctions_.resize(r.junction_constants.rows());
    for (int k = 0; k < junctions_.size(); ++k)
      junctions_[k] = k < nodes && grid.area_of[k] < 0 ? 0 : errors_[r.junction(t, k)];
    return junctions_;
  };

  // The flows' errors move the prices, and the junctions' errors the flows, before any amount answers.
  rows_.setZero(program_.constant.size());
  program_.slots.setZero();
  for (int t = 0; t < periods; ++t) {
    const std::vector<PriceProgram::GridRow>& rows = program_.grid_rows[t];
    double* ports = program_.slots.data() + Index{t} * program_.port_count;
    errors_at_junctions(t);
    for (int n = 0; n < nodes; ++n) {
      if (grid.area_of[n] >= 0) rows_[rows[grid.area_of[n]].row] += junctions_[n];
    }
    if (std::ssize(rows) > areas) {
      const Vector& flows = reduction_.find_flows(junctions_, ports);
      for (const auto& row : std::span(rows).subspan(areas)) {
        if (!is_held(row.row)) continue;
        rows_[row.row] = flows[row.line];
        errors_[r.flow(t, row.line)] = 0;
      }
    }
    line_forces_ = errors_.segment(r.flow(t, 0), lines) / -r.weight(t);
    reduction_.grid.find_prices(line_forces_, junctions_);
    for (int k = 0; k < program_.port_count; ++k) ports[k] = junctions_[r.port_nodes[k]];
  }
  for (int row = 0; row < program_.own_rows; ++row) {
    if (program_.awake[row] == 0 || !is_held(row)) continue;
    const int j = slack_of[row];
    rows_[row] = errors_[r.prices[row]] - (j >= 0 ? x[j] : r.level_of(row));
  }
  program_.spread(steps_);
  for (int j = 0; j < stated; ++j)
    steps_[j] = responses[j] * (steps_[j] - (r.amounts[j] >= 0 ? errors_[r.amounts[j]] : 0));
  steps_.tail(steps_.size() - stated).setZero();
  program_.multiply(steps_, forces_);
  rows_ = -program_.awake * (rows_ + forces_);
  fronts.solve(rows_, 0);
  program_.find_forces(rows_, forces_);
  steps_ += responses * forces_;
  for (const int row : program_.slack_rows) rows_[row] *= is_held(row) ? 1 : 0;

  for (int j = 0; j < stated; ++j) {
    if (r.amounts[j] >= 0)
      point[r.amounts[j]] = std::clamp(x[j] + steps_[j], program_.low[j], program_.high[j]);
  }
  for (int row = 0; row < program_.own_rows; ++row) point[r.prices[row]] += rows_[row] / r.price_factors[row];
  program_.add_up(steps_);
  for (int t = 0; t < periods; ++t) {
    line_forces_ = errors_.segment(r.flow(t, 0), lines) / -r.weight(t);
    add_prices(t, rows_, point);
    add_flows(t, errors_at_junctions(t), point);
  }
  for (const auto& [unknown, value] : held) point[unknown] = value;
  point = (point.array().abs() < noise).select(0, point);
}

}  // namespace semistar::detail
