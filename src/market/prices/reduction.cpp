#include "market/prices/reduction.hpp"

#include "maps/affine_map.hpp"
#include "market/prices/tuning.hpp"

namespace semistar::detail {
namespace {

constexpr int no_slot = -1;
constexpr int unseen = -2;
constexpr int tying = -3;
constexpr double same_ratio = 1e-14;  // Two entries that differ by less were the same before rounding.

/// Whether it has no slope but 0 between its bounds.
bool is_box(Graph graph) {
  const std::size_t first = graph.front() == -infinity ? 2 : 0;
  if (graph.size() == 3 && first == 2 && graph.back() == infinity) return true;
  return graph[first] == 0 && graph.size() == first + (graph.back() == infinity ? 3 : 1);
}

}  // namespace

bool Reduction::may_suit(const Game& game) {
  const Model& model = game.model;
  return game.conditions.size() >= price_tuning::least_unknowns && !model.is_bilateral &&
         !model.has_price_caps && game.conditions.curves().costs.empty();
}

bool Reduction::has_plain_grid(const Model& model) {
  const auto is_plain = [](const Line& line) { return line.loss.is(0) && line.shift_range.is(0); };
  return !model.topology->loops.empty() && model.projects.empty() &&
         std::all_of(model.lines.begin(), model.lines.end(), is_plain);
}

bool Reduction::state(const Game& stated) {
  game = &stated;
  const auto& affine = dynamic_cast<const ConstantSlopeMap&>(*game->conditions.affine_part());
  matrix_ = &std::get<SparseMatrix>(affine.matrix());
  offset_ = &affine.offset();

  program.grid_rows.resize(game->periods.size());
  program.slack_rows.clear();
  choose_ports();
  if (!state_rows() || !state_amounts() || amounts.empty()) return false;
  add_balances();
  return true;
}

void Reduction::choose_ports() {
  const int nodes = game->model.node_count();
  const int* start = matrix_->outerIndexPtr();
  std::vector<int> wanted;
  wanted.reserve(nodes);
  for (int n = 0; n < nodes; ++n) {
    bool is_port = false;
    for (int t = 0; t < program.period_count() && !is_port && grid.area_of[n] >= 0; ++t) {
      const int price = junction(t, n);
      is_port = start[price + 1] - start[price] > grid.degrees[n] ||
                game->periods[t]->consumers[n].kind == Consumers::isoelastic;
    }
    if (is_port) wanted.push_back(n);
  }
  if (wanted == port_nodes && !program.shapes.empty()) return;
  port_nodes = std::move(wanted);
  program.port_count = static_cast<int>(port_nodes.size());
  port_of_.assign(nodes, -1);
  program.shapes.assign(grid.roots.size(), Vector::Zero(program.port_count));
  for (int k = 0; k < program.port_count; ++k) {
    port_of_[port_nodes[k]] = k;
    program.shapes[grid.area_of[port_nodes[k]]][k] = 1;
  }
  std::fill(shape_of_line_.begin(), shape_of_line_.end(), -1);
}

// Such a row is at least 0, and has only a capacity and one later amount, which has no such bound yet.
void Reduction::find_ties() {
  ties.clear();
  capacity_unknowns_.clear();
  if (game->model.projects.empty()) return;
  capacity_unknowns_ = game->built();
  std::erase_if(capacity_unknowns_, [&](int i) { return i < 0 || bounds(i).low == bounds(i).high; });
  const auto is_capacity = [&](int i) {
    return std::binary_search(capacity_unknowns_.begin(), capacity_unknowns_.end(), i);
  };
  const Conditions& conditions = game->conditions;
  std::vector<int> capacity_of(conditions.size(), -1);
  std::vector<std::array<bool, 2>> has_tie(conditions.size());
  for (int i = 0; i < conditions.size(); ++i) {
    const int first = matrix_->outerIndexPtr()[i];
    if (!conditions.is_price(i) || matrix_->outerIndexPtr()[i + 1] != first + 2) continue;
    const Graph graph = game->conditions.graph(i);
    const bool is_at_least_zero =
        graph.size() == 3 && graph[0] == -infinity && graph[1] == 0 && graph[2] == 0;
    const int capacity = matrix_->innerIndexPtr()[first];
    const int amount = matrix_->innerIndexPtr()[first + 1];
    if (!is_at_least_zero || !is_capacity(capacity) || is_capacity(amount) || conditions.is_price(amount))
      continue;
    const int side = matrix_->valuePtr()[first + 1] < 0 ? 0 : 1;
    const bool is_open = std::isinf(side == 0 ? bounds(amount).low : bounds(amount).high);
    if (!is_open || has_tie[amount][side] || (capacity_of[amount] >= 0 && capacity_of[amount] != capacity))
      continue;
    has_tie[amount][side] = true;
    capacity_of[amount] = capacity;
    slot_of[i] = tying;
  }
}

// For the amount that is being stated.
void Reduction::tie(int price, double coefficient, Interval& range) {
  const int j = static_cast<int>(amounts.size());
  const int first = matrix_->outerIndexPtr()[price];
  const int side = coefficient > 0 ? 0 : 1;
  (side == 0 ? range.low : range.high) = -(*offset_)[price] / coefficient + 0.0;
  program.rates[side][j] = matrix_->valuePtr()[first] / coefficient;
  program.capacity_of[j] =
      static_cast<int>(std::lower_bound(capacity_unknowns_.begin(), capacity_unknowns_.end(),
                                        matrix_->innerIndexPtr()[first]) -
                       capacity_unknowns_.begin());
  ties.push_back({price, j, coefficient});
}

bool Reduction::state_rows() {
  const Conditions& conditions = game->conditions;
  const int nodes = game->model.node_count();
  const int periods = program.period_count();
  slot_of.assign(conditions.size(), unseen);
  safe_flows.setConstant(std::ssize(shape_of_line_), infinity);
  junction_constants.resize(grid.junction_count(), periods);
  for (int t = 0; t < periods; ++t) {
    for (int k = 0; k < junction_constants.rows(); ++k) {
      const int price = junction(t, k);
      const bool is_on_grid = k >= nodes || grid.area_of[k] >= 0;
      junction_constants(k, t) = is_on_grid ? (*offset_)[price] : 0;
      if (is_on_grid)
        slot_of[price] = k < nodes && port_of_[k] >= 0 ? t * program.port_count + port_of_[k] : no_slot;
    }
    for (const int l : grid.lines) {
      const int unknown = flow(t, l);
      const int* start = matrix_->outerIndexPtr() + unknown;
      if (start[1] - start[0] != grid.rows_of[l] || !is_box(game->conditions.graph(unknown))) return false;
      slot_of[unknown] = no_slot;
      const auto [low, high] = bounds(unknown);
      safe_flows[l] = std::min({safe_flows[l], -low, high});
    }
  }
  find_ties();
  prices.clear();
  for (int i = 0; i < conditions.size(); ++i) {
    if (conditions.is_price(i) && slot_of[i] == unseen) prices.push_back(i);
  }
  const int count = program.own_rows = static_cast<int>(prices.size());
  const Index all = count + periods * std::ssize(grid.roots);
  program.constant.setZero(all);
  program.softness.setZero(all);
  program.awake.setOnes(all);
  program.first_period.resize(count);
  price_factors.assign(count, 1);
  partners_.assign(count, 0);
  ranged.clear();
  for (int r = 0; r < count; ++r) slot_of[prices[r]] = program.port_slots() + r;
  auto curve = conditions.curves().demands.begin();
  const auto end = conditions.curves().demands.end();
  for (int r = 0, t = 0; r < count; ++r) {
    while (t + 1 < periods && prices[r] >= game->landmarks[t + 1].first) ++t;
    while (curve != end && curve->price < prices[r]) ++curve;
    if (!state_row(prices[r], t, curve != end && curve->price == prices[r])) return false;
  }
  program.last_period = program.first_period;
  return true;
}

// A markup weighs on a firm's amounts by its conduct, so conduct·markup is the price of a symmetric program.
bool Reduction::state_row(int unknown, int t, bool is_curved) {
  const int r = slot_of[unknown] - program.port_slots();
  const Graph graph = game->conditions.graph(unknown);
  program.first_period[r] = t;
  program.constant[r] = (*offset_)[unknown] + (graph.size() == 1 ? graph[0] : 0);
  if (graph.size() != 1 && !is_curved) {
    if (graph.size() != 3 || graph[1] != 0) return false;
    ranged.push_back({r, {-graph[2], -graph[0]}});
    program.awake[r] = 0;
  }
  double factor = 0;
  for (SparseMatrix::InnerIterator entry(*matrix_, unknown); entry; ++entry) {
    if (entry.row() == unknown) {
      program.softness[r] = entry.value();
    } else if (entry.value() != 0) {
      const double ratio = -entry.value() / matrix_->coeff(unknown, entry.row());
      if (factor == 0) factor = ratio;
      if (!(ratio > 0 && std::abs(ratio - factor) <= same_ratio * factor)) return false;
      ++partners_[r];
    }
  }
  if (factor > 0) price_factors[r] = factor;
  program.softness[r] /= price_factors[r];
  return true;
}

bool Reduction::state_amounts() {
  const Conditions& conditions = game->conditions;
  const auto& demands = conditions.curves().demands;
  const Index most = std::count(slot_of.begin(), slot_of.end(), unseen) + std::ssize(demands);
  const auto columns = {&program.low, &program.high, &program.cost, &program.curvature};
  for (Array* column : columns) resize_large(*column, most);
  program.capacities.clear();
  const Index with_ties = capacity_unknowns_.empty() ? 0 : most + std::ssize(ranged);  // Slacks have none.
  for (Array& rates : program.rates) rates.setZero(with_ties);
  program.capacity_of.assign(with_ties, 0);
  amounts.clear();
  amounts.reserve(most);
  curved_amounts.clear();
  fixed_amounts.clear();
  program.entries.clear();
  reserve_large(program.entries, 5 * most / 2);  // A node, and most often a markup or a cap.
  program.first_entry.assign(1, 0);
  program.first_entry.reserve(most + 1);
  program.first_amount.assign(1, 0);
  for (int t = 0; t < program.period_count(); ++t) {
    const int end = t + 1 < program.period_count() ? game->landmarks[t + 1].first : conditions.size();
    for (int j = game->landmarks[t].first; j < end; ++j) {
      if (slot_of[j] == unseen && !state_amount(j, t)) return false;
    }
    for (std::size_t k = curved_amounts.size(); k < demands.size() && demands[k].price < end; ++k) {
      curved_amounts.push_back(static_cast<int>(amounts.size()));
      program.entries.push_back({slot_of[demands[k].price], curved_amounts.back(), -1});
      add_amount(-1, {-infinity, infinity}, 0, 0, t);
    }
    program.first_amount.push_back(static_cast<int>(amounts.size()));
  }
  for (Array* column : columns) column->conservativeResize(std::ssize(amounts));
  return std::all_of(partners_.begin(), partners_.end(), [](int count) { return count == 0; });
}

bool Reduction::state_amount(int unknown, int t) {
  if (!is_box(game->conditions.graph(unknown))) return false;
  Interval range = bounds(unknown);
  const std::size_t earlier_ties = ties.size();
  if (std::binary_search(capacity_unknowns_.begin(), capacity_unknowns_.end(), unknown)) {
    program.capacity_of[amounts.size()] = static_cast<int>(program.capacities.size());
    program.capacities.push_back(static_cast<int>(amounts.size()));
  } else if (!capacity_unknowns_.empty()) {
    for (SparseMatrix::InnerIterator entry(*matrix_, unknown); entry; ++entry) {
      if (slot_of[entry.row()] == tying) tie(static_cast<int>(entry.row()), entry.value(), range);
    }
  }
  const bool moves = range.low < range.high || ties.size() > earlier_ties;
  const int first_own = program.port_slots();
  const std::size_t first = program.entries.size();
  double curvature = 0;
  for (SparseMatrix::InnerIterator entry(*matrix_, unknown); entry; ++entry) {
    const int slot = slot_of[entry.row()];
    if (entry.row() == unknown) {
      curvature = entry.value();
      continue;
    }
    if (slot == tying) continue;
    if (slot < 0) return false;
    if (entry.value() == 0) continue;
    if (slot >= first_own) --partners_[slot - first_own];
    if (moves) {
      program.entries.push_back({slot, static_cast<int>(amounts.size()), entry.value()});
      for (std::size_t e = program.entries.size() - 1; e > first && program.entries[e - 1].slot > slot; --e)
        std::swap(program.entries[e - 1], program.entries[e]);
    } else if (slot >= first_own) {
      program.constant[slot - first_own] += entry.value() * range.low;
    } else {
      junction_constants(port_nodes[slot - t * program.port_count], t) += entry.value() * range.low;
    }
  }
  moves ? add_amount(unknown, range, (*offset_)[unknown], curvature, t) : fixed_amounts.push_back(unknown);
  return curvature >= 0;
}

void Reduction::add_amount(int unknown, Interval range, double cost, double curvature, int t) {
  const Index j = std::ssize(amounts);
  amounts.push_back(unknown);
  program.low[j] = range.low;
  program.high[j] = range.high;
  program.cost[j] = cost;
  program.curvature[j] = curvature;
  for (const PriceProgram::Entry& entry : std::span(program.entries).subspan(program.first_entry.back())) {
    const int r = entry.slot - program.port_slots();
    if (r < 0) continue;
    program.first_period[r] = std::min(program.first_period[r], t);
    program.last_period[r] = std::max(program.last_period[r], t);
  }
  program.first_entry.push_back(static_cast<int>(program.entries.size()));
}

void Reduction::add_balances() {
  int row = program.own_rows;
  for (int t = 0; t < program.period_count(); ++t) {
    for (int n = 0; n < game->model.node_count(); ++n) {
      if (grid.area_of[n] >= 0) program.constant[row + grid.area_of[n]] += junction_constants(n, t);
    }
    program.grid_rows[t].clear();
    for (int area = 0; area < std::ssize(grid.roots); ++area)
      program.grid_rows[t].push_back({row++, area, -1});
  }
}

int Reduction::shape_of(int line) {
  int& shape = shape_of_line_[line];
  if (shape >= 0) return shape;
  Vector forces = Vector::Unit(std::ssize(shape_of_line_), line);
  grid.find_prices(forces, junctions_);
  program.shapes.emplace_back(junctions_(port_nodes));
  return shape = static_cast<int>(program.shapes.size()) - 1;
}

const Vector& Reduction::find_flows(const Eigen::Ref<const Vector>& constants, const double* port_sums) {
  junctions_ = constants;
  for (int k = 0; k < program.port_count; ++k) junctions_[port_nodes[k]] += port_sums[k];
  grid.find_flows(junctions_, by_line_);
  return by_line_;
}

}  // namespace semistar::detail
