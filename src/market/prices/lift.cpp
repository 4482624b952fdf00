#include "market/prices/lift.hpp"

#include "market/prices/careful_sums.hpp"

namespace semistar::detail {
namespace {

constexpr double refined_noise = 1e-13;      // After the refinement, what is smaller stands for 0.
constexpr double rounding_of_force = 2e-15;  // Of its terms.
// Of the highest price on a grid. Others can truly be tiny, far from a congested line.
constexpr double grid_noise = 1e-15;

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

// A tie bears its amount's net cost, if that has the right sign and the amount is on that bound. Its price is
// thus a difference, whose rounding can be large beside the capacity's cost. So what a capacity's row is off
// by goes back to its ties, if it is lost in the rounding of theirs.
void Lift::add_prices_of_ties(const Array& x, const Array& y, Vector& point) {
  const PriceProgram& p = program_;
  program_.find_forces(y, forces_);
  const Array net_costs = p.cost + p.curvature * x - forces_;
  const Array terms = p.sizes_of_terms(x, y);
  std::vector<CarefulSum> earned(p.capacities.size());
  Array noise = Array::Zero(std::ssize(earned));
  const auto rate_of = [&](const Reduction::Tie& tie) {
    return tie.coefficient * p.rates[tie.coefficient > 0 ? 0 : 1][tie.amount];
  };
  const auto noise_of = [&](const Reduction::Tie& tie) {
    return std::min(point[tie.price], rounding_of_force * terms[tie.amount] / std::abs(tie.coefficient));
  };
  for (const Reduction::Tie& tie : reduction_.ties) {
    const auto& [price, j, coefficient] = tie;
    const Interval range = p.range_at(j, x);
    const double gap = coefficient > 0 ? x[j] - range.low : range.high - x[j];
    point[price] = gap <= refined_noise ? std::max(0.0, net_costs[j] / coefficient) : 0;
    earned[p.capacity_of[j]].add(-rate_of(tie) * point[price]);
    noise[p.capacity_of[j]] += std::abs(rate_of(tie)) * noise_of(tie);
  }
  for (const Reduction::Tie& tie : reduction_.ties) {
    const int k = p.capacity_of[tie.amount];
    const double share = (earned[k].value() - net_costs[p.capacities[k]]) / noise[k];
    if (std::abs(share) <= 1) point[tie.price] += share * std::copysign(noise_of(tie), rate_of(tie));
  }
}

void Lift::find_final_point(const Array& x, const Array& y, Vector& point) {
  find_point((x.abs() < refined_noise).select(0, x), (y.abs() < refined_noise).select(0, y), point);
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
  if (program_.has_ties()) add_prices_of_ties(x, y, point);
  if (reduction_.grid.is_empty()) return;
  program_.add_up(x);
  for (int t = 0; t < program_.period_count(); ++t) {
    line_forces_.setZero(std::ssize(reduction_.grid.rows_of));
    add_prices(t, y, point);
    add_flows(t, reduction_.junction_constants.col(t), point);
  }
}

// A slack on a bound holds its row there. The rows of other slacks have no price.
void Lift::find_face(const Array& x, const Array& responses) {
  const Reduction& r = reduction_;
  levels_.resize(program_.constant.size());
  for (int row = 0; row < program_.own_rows; ++row) levels_[row] = r.level_of(row);
  is_held_ = program_.awake;
  for (Index k = 0; k < std::ssize(program_.slack_rows); ++k) {
    const Index j = program_.stated_amounts() + k;
    levels_[program_.slack_rows[k]] = x[j];
    is_held_[program_.slack_rows[k]] = responses[j] == 0 ? 1 : 0;
  }
  exact_.clear();
  for (int t = 0; t < program_.period_count(); ++t) {
    for (const PriceProgram::GridRow& row : program_.grid_rows[t]) {
      if (row.line < 0 || is_held_[row.row] == 0) continue;
      const auto [low, high] = r.bounds(r.flow(t, row.line));
      exact_.emplace_back(r.flow(t, row.line), levels_[row.row] == r.weight(t) * low ? low : high);
    }
  }
  for (const auto& [row, range] : r.ranged) {
    if (is_held_[row] == 0) exact_.emplace_back(r.prices[row], 0);
  }
}

const Vector& Lift::errors_at_junctions(int t) {
  const std::vector<int>& area_of = reduction_.grid.area_of;
  junctions_.resize(reduction_.junction_constants.rows());
  for (int k = 0; k < junctions_.size(); ++k)
    junctions_[k] = k < std::ssize(area_of) && area_of[k] < 0 ? 0 : errors_[reduction_.junction(t, k)];
  return junctions_;
}

void Lift::take_errors_of_flows(int t) {
  line_forces_ =
      errors_.segment(reduction_.flow(t, 0), std::ssize(reduction_.grid.rows_of)) / -reduction_.weight(t);
}

// Before any amount answers, the junctions' errors move the flows, and the flows' errors move the prices. It
// leaves the rows' errors in `rows_`, and those prices in the program's slots.
void Lift::reduce_errors() {
  const Reduction& r = reduction_;
  const std::vector<int>& area_of = r.grid.area_of;
  rows_.setZero(program_.constant.size());
  program_.slots.setZero();
  for (int t = 0; t < program_.period_count(); ++t) {
    const std::vector<PriceProgram::GridRow>& rows = program_.grid_rows[t];
    double* ports = program_.slots.data() + Index{t} * program_.port_count;
    const Vector& errors = errors_at_junctions(t);
    for (Index n = 0; n < std::ssize(area_of); ++n) {
      if (area_of[n] >= 0) rows_[rows[area_of[n]].row] += errors[n];
    }
    const Vector& flows = reduction_.find_flows(errors, ports);
    for (const PriceProgram::GridRow& row : rows) {
      if (row.line < 0 || is_held_[row.row] == 0) continue;
      rows_[row.row] = flows[row.line];
      errors_[r.flow(t, row.line)] = 0;  // Its bound bears any force.
    }
    take_errors_of_flows(t);
    reduction_.grid.find_prices(line_forces_, junctions_);
    for (int k = 0; k < program_.port_count; ++k) ports[k] = junctions_[r.port_nodes[k]];
  }
  for (int row = 0; row < program_.own_rows; ++row)
    rows_[row] = is_held_[row] * (errors_[r.prices[row]] - levels_[row]);
}

void Lift::refine(const Map& map, const Array& x, const Array& responses, Fronts& fronts, Vector& point) {
  const Reduction& r = reduction_;
  const int stated = program_.stated_amounts();
  find_face(x, responses);
  for (const auto& [unknown, value] : exact_) point[unknown] = value;
  errors_.resize(point.size());
  if (!map.evaluate(point, errors_, context_)) return;
  reduce_errors();

  program_.spread(steps_);
  for (int j = 0; j < stated; ++j)
    steps_[j] = responses[j] * (steps_[j] - (r.amounts[j] >= 0 ? errors_[r.amounts[j]] : 0));
  program_.multiply(steps_, forces_);
  rows_ = -program_.awake * (rows_ + forces_);
  fronts.solve(rows_, 0);
  program_.find_forces(rows_, forces_);
  steps_ += responses * forces_;
  rows_ *= is_held_;

  for (int j = 0; j < stated; ++j) {
    if (r.amounts[j] >= 0)
      point[r.amounts[j]] = std::clamp(x[j] + steps_[j], program_.low[j], program_.high[j]);
  }
  for (int row = 0; row < program_.own_rows; ++row) point[r.prices[row]] += rows_[row] / r.price_factors[row];
  program_.add_up(steps_);
  for (int t = 0; t < program_.period_count(); ++t) {
    take_errors_of_flows(t);
    add_prices(t, rows_, point);
    add_flows(t, errors_at_junctions(t), point);
  }
  for (const auto& [unknown, value] : exact_) point[unknown] = value;
  remove_noise(point);
}

// A row of nothing but noise is off by its whole size. A loop's price is kept beside real prices of its
// nodes, however small both are.
void Lift::remove_noise(Vector& point) const {
  const Reduction& r = reduction_;
  const Model& model = r.game->model;
  const auto clear = [&](int i, double least) { point[i] = std::abs(point[i]) < least ? 0 : point[i]; };
  for (int i = 0; i < point.size(); ++i) {
    if (!r.game->conditions.is_price(i) || r.slot_of[i] >= program_.port_slots()) clear(i, refined_noise);
  }
  for (int t = 0; t < program_.period_count(); ++t) {
    double highest = 0;
    for (int n = 0; n < model.node_count(); ++n)
      highest = std::max(highest, std::abs(point[r.junction(t, n)]));
    const double noise = highest < refined_noise ? refined_noise : grid_noise * highest;
    for (int n = 0; n < model.node_count(); ++n) clear(r.junction(t, n), noise);
    int price = r.junction(t, model.node_count());
    for (const auto& loop : model.topology->loops) {
      const auto is_priced = [&](const auto& leg) {
        const Line& line = model.lines[leg.line];
        return point[r.junction(t, line.from)] != 0 || point[r.junction(t, line.to)] != 0;
      };
      if (std::abs(point[price]) < noise)
        clear(price,
              std::all_of(loop.begin(), loop.end(), is_priced) ? refined_noise * refined_noise : noise);
      ++price;
    }
  }
}

}  // namespace semistar::detail
