#include "market/prices/power_flow.hpp"

namespace semistar::detail {
namespace {

constexpr double least_loop_pivot =
    1e-10;  // Of the loop's largest reactance. Negative reactances can cancel.

}  // namespace

PowerFlow::PowerFlow(const Model& model)
    : rows_of(model.lines.size(), 2),
      degrees(model.node_count()),
      area_of(model.node_count(), -1),
      node_count_(model.node_count()) {
  is_sound_ = grow_tree(model) && factor_loops(model);
}

bool PowerFlow::grow_tree(const Model& model) {
  std::vector<bool> closes_loop(model.lines.size());
  for (const auto& loop : model.topology->loops) closes_loop[loop[0].line] = true;
  std::vector<std::vector<int>> lines_at(node_count_);
  for (int l = 0; l < std::ssize(model.lines); ++l) {
    if (!model.lines[l].reactance) continue;
    lines.push_back(l);
    for (const int end : {model.lines[l].from, model.lines[l].to}) {
      ++degrees[end];
      if (!closes_loop[l]) lines_at[end].push_back(l);
    }
  }
  for (int root = 0; root < node_count_; ++root) {
    if (area_of[root] >= 0 || degrees[root] == 0) continue;
    area_of[root] = static_cast<int>(roots.size());
    roots.push_back(root);
    const auto branch_from = [&](int parent) {
      for (const int l : lines_at[parent]) {
        const int node = model.lines[l].from + model.lines[l].to - parent;
        if (area_of[node] >= 0) continue;
        area_of[node] = area_of[root];
        tree_.push_back({node, parent, l, model.lines[l].to == parent ? 1.0 : -1.0});
      }
    };
    std::size_t next = tree_.size();
    for (branch_from(root); next < tree_.size(); ++next) branch_from(tree_[next].node);
  }
  return tree_.size() + model.topology->loops.size() == lines.size();
}

bool PowerFlow::factor_loops(const Model& model) {
  const auto& loops = model.topology->loops;
  const int count = static_cast<int>(loops.size());

  loop_scales_.resize(count);
  std::vector<Eigen::Triplet<double>> signs;
  Vector reactances = Vector::Zero(std::ssize(model.lines));
  for (int k = 0; k < count; ++k) {
    loop_scales_[k] = loops[k][0].weight;
    for (const auto& [line, weight] : loops[k]) {
      const double sign = std::copysign(1.0, weight);
      reactances[line] = model.lines[line].reactance.value_or(0);
      signs.emplace_back(line, k, sign);
      legs_.push_back({line, k, sign, sign * reactances[line]});
      rows_of[line] += reactances[line] != 0 ? 1 : 0;
    }
  }
  SparseMatrix cycles(reactances.size(), count);
  cycles.setFromTriplets(signs.begin(), signs.end());
  const SparseMatrix drops = reactances.asDiagonal() * cycles;
  const Eigen::SimplicialLDLT<SparseMatrix> factor(SparseMatrix(cycles.transpose()) * drops);
  if (factor.info() != Eigen::Success) return false;
  lower_ = factor.matrixL().nestedExpression();
  inverse_pivots_ = factor.vectorD().cwiseInverse();
  place_of_loop_.assign(factor.permutationP().indices().begin(), factor.permutationP().indices().end());
  for (Leg& leg : legs_) leg.loop = place_of_loop_[leg.loop];
  for (int k = 0; k < count; ++k) {
    if (!(std::abs(inverse_pivots_[place_of_loop_[k]]) * least_loop_pivot < loop_scales_[k])) return false;
  }
  return true;
}

void PowerFlow::solve_for_currents() {
  const int* start = lower_.outerIndexPtr();
  const int* row = lower_.innerIndexPtr();
  const double* value = lower_.valuePtr();
  double* x = currents_.data();
  for (Index j = 0; j < currents_.size(); ++j) {
    const double known = x[j];
    for (int e = start[j]; e < start[j + 1] && known != 0; ++e) x[row[e]] -= value[e] * known;
  }
  for (Index j = currents_.size() - 1; j >= 0; --j) {
    double sum = x[j] * inverse_pivots_[j];
    for (int e = start[j]; e < start[j + 1]; ++e) sum -= value[e] * x[row[e]];
    x[j] = sum;
  }
}

void PowerFlow::find_flows(Vector& constants, Vector& flows) {
  flows.setZero(std::ssize(rows_of));
  for (std::size_t k = tree_.size(); k-- > 0;) {
    const auto& [node, parent, line, sign] = tree_[k];
    flows[line] = sign * constants[node];
    constants[parent] += constants[node];
  }
  currents_.resize(loop_scales_.size());
  for (Index k = 0; k < currents_.size(); ++k)
    currents_[place_of_loop_[k]] = -constants[node_count_ + k] / loop_scales_[k];
  for (const Leg& leg : legs_) currents_[leg.loop] -= leg.drop * flows[leg.line];
  solve_for_currents();
  for (const Leg& leg : legs_) flows[leg.line] += leg.sign * currents_[leg.loop];
}

void PowerFlow::find_prices(Vector& forces, Vector& prices) {
  prices.setZero(node_count_ + loop_scales_.size());
  currents_.setZero(loop_scales_.size());
  for (const Leg& leg : legs_) currents_[leg.loop] -= leg.sign * forces[leg.line];
  solve_for_currents();
  for (const Leg& leg : legs_) forces[leg.line] += leg.drop * currents_[leg.loop];
  for (Index k = 0; k < currents_.size(); ++k)
    prices[node_count_ + k] = currents_[place_of_loop_[k]] / loop_scales_[k];
  for (const Branch& branch : tree_)
    prices[branch.node] = prices[branch.parent] + branch.sign * forces[branch.line];
}

}  // namespace semistar::detail
