#include "market/products/mark_ups.hpp"

#include <utility>

#include "platform/watch.hpp"
#include "semistar/terms.hpp"

namespace semistar::detail {
namespace {

constexpr int most_mark_up_sweeps = 100;   // So many cost about as much as the Newton steps that they save.
constexpr double settled_mark_up = 1e-13;  // Below any tolerance.
constexpr Index most_dense_unknowns = 40;  // Up to here, a sparse factorisation's set-up does not pay.

}  // namespace

MarkUps::MarkUps(const Logit& logit, const Market& market)
    : logit_(logit),
      market_(market),
      apart_(1 - logit.nesting),
      item_of_(market.supply.size()),
      parts_(std::ssize(market.supply)) {
  std::vector<std::pair<int, int>> latest(logit.nests.size(), {-1, -1});  // A cell, and its common item.
  int owner = -1;
  for (Index i = 0; i < parts_.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    owner += i == 0 || s.firm != market.supply[i - 1].firm ? 1 : 0;
    const int nest = logit.nest_of[s.commodity];
    auto& [cell, common] = latest[nest];
    if (cell < 0 || cells_[cell].owner != owner) {
      latest[nest] = {static_cast<int>(cells_.size()), -1};
      const double mark_up = logit.price_weight * (logit.observed_prices[s.commodity] - s.unit_cost);
      cells_.push_back({nest, owner, s.conduct == 0, s.conduct == 0 ? 0 : std::max(mark_up, apart_)});
    }
    const bool is_limited = s.max < infinity;
    if (is_limited || common < 0) {
      common = is_limited ? common : static_cast<int>(items_.size());
      items_.push_back({cell, is_limited ? static_cast<int>(log_capacities_.size()) : -1, -infinity});
    }
    if (is_limited) log_capacities_.push_back(std::log(s.max / logit.market_size));
    item_of_[i] = is_limited ? static_cast<int>(items_.size()) - 1 : common;
    parts_[i] = (logit.qualities[s.commodity] - logit.price_weight * s.unit_cost) / apart_;
    items_[item_of_[i]].log_weight = std::max(items_[item_of_[i]].log_weight, parts_[i]);
  }
  Vector sums = Vector::Zero(std::ssize(items_));
  for (Index i = 0; i < parts_.size(); ++i)
    sums[item_of_[i]] += parts_[i] = std::exp(parts_[i] - items_[item_of_[i]].log_weight);
  for (Index i = 0; i < parts_.size(); ++i) parts_[i] /= sums[item_of_[i]];
  for (Index k = 0; k < sums.size(); ++k) items_[k].log_weight += std::log(sums[k]);
  first_profit_ = std::ssize(cells_);
  first_limit_ = first_profit_ + owner + 1;
  first_nest_ = first_limit_ + std::ssize(log_capacities_);
  total_ = first_nest_ + std::ssize(logit.nests);
}

Problem MarkUps::problem() const {
  Vector lower = Vector::Constant(total_ + 1, -infinity);
  lower.segment(first_limit_, first_nest_ - first_limit_).setZero();
  return {MapPtr(std::shared_ptr<void>(), this), box(lower, Vector::Constant(total_ + 1, infinity))};
}

double MarkUps::log_weight(const Item& item, const Vector& x) const {
  return item.log_weight - (x[item.cell] + (item.limit >= 0 ? x[first_limit_ + item.limit] : 0)) / apart_;
}

double MarkUps::nest_share(int nest, const Vector& x) const {
  return std::exp(apart_ * x[first_nest_ + nest] - x[total_]);
}

Vector MarkUps::within_nests(const Vector& x) const {
  const Vector logs = Vector::NullaryExpr(std::ssize(items_), [&](Index k) {
    return log_weight(items_[k], x) - x[first_nest_ + cells_[items_[k].cell].nest];
  });
  return logs.array().exp();
}

// Makes the rows of ln D and h hold, and returns the items' shares within their nests.
Vector MarkUps::fit_totals(Vector& x) const {
  auto logs = x.segment(first_nest_, total_ - first_nest_).setConstant(-infinity);
  for (const Item& item : items_)
    logs[cells_[item.cell].nest] = std::max(logs[cells_[item.cell].nest], log_weight(item, x));
  Vector within = within_nests(x);
  Vector sums = Vector::Zero(logs.size());
  for (Index k = 0; k < within.size(); ++k) sums[cells_[items_[k].cell].nest] += within[k];
  for (Index k = 0; k < within.size(); ++k) within[k] /= sums[cells_[items_[k].cell].nest];
  logs.array() += sums.array().log();
  const double top = std::max(apart_ * logs.maxCoeff(), 0.0);
  x[total_] = top + std::log1p(std::expm1(-top) + (apart_ * logs.array() - top).exp().sum());
  return within;
}

Vector MarkUps::estimate() const {
  Vector x = Vector::Zero(total_ + 1);
  for (Index c = 0; c < first_profit_; ++c) x[c] = cells_[c].first_mark_up;
  auto profits = x.segment(first_profit_, first_limit_ - first_profit_);
  Vector held(first_profit_);
  Vector nests(total_ - first_nest_);
  double move = infinity;
  for (int sweep = 0;; ++sweep) {
    heed_limits();
    const Vector within = fit_totals(x);
    for (int g = 0; g < nests.size(); ++g) nests[g] = nest_share(g, x);
    held.setZero();
    profits.setZero();
    for (Index k = 0; k < within.size(); ++k) held[items_[k].cell] += within[k];
    for (Index c = 0; c < first_profit_; ++c)
      profits[cells_[c].owner] += x[c] * held[c] * nests[cells_[c].nest];
    if (move <= settled_mark_up || sweep == most_mark_up_sweeps) return x;
    Vector& steps = held;
    for (Index c = 0; c < first_profit_; ++c)
      steps[c] = cells_[c].is_price_taker
                     ? 0
                     : apart_ * (1 + profits[cells_[c].owner]) + (logit_.nesting * held[c] - 1) * x[c];
    move = steps.lpNorm<Eigen::Infinity>();
    for (const Item& item : log_capacities_.empty() ? std::span<const Item>() : items_) {
      if (item.limit < 0) continue;
      const double excess = log_weight(item, x) - logit_.nesting * x[first_nest_ + cells_[item.cell].nest] -
                            x[total_] - log_capacities_[item.limit];
      double& price = x[first_limit_ + item.limit];
      const double before = std::exchange(price, std::max(0.0, price - steps[item.cell] + apart_ * excess));
      move = std::max(move, std::abs(price - before));
    }
    x.head(first_profit_) += steps;
  }
}

bool MarkUps::evaluate(const Vector& x, Vector& value, Context& /*context*/) const {
  const Vector within = within_nests(x);
  const Vector nests =
      Vector::NullaryExpr(total_ - first_nest_, [&](Index g) { return nest_share(static_cast<int>(g), x); });
  value.head(first_limit_) = x.head(first_limit_);
  value.segment(first_nest_, nests.size()).setOnes();
  value[total_] = -std::expm1(-x[total_]) - nests.sum();
  for (Index c = 0; c < first_profit_; ++c)
    value[c] -= cells_[c].is_price_taker ? 0 : apart_ * (1 + x[first_profit_ + cells_[c].owner]);
  for (Index k = 0; k < within.size(); ++k) {
    const auto& [c, limit, weight] = items_[k];
    const int nest = cells_[c].nest;
    value[c] -= cells_[c].is_price_taker ? 0 : logit_.nesting * x[c] * within[k];
    value[first_profit_ + cells_[c].owner] -= x[c] * within[k] * nests[nest];
    value[first_nest_ + nest] -= within[k];
    if (limit >= 0)
      value[first_limit_ + limit] = log_capacities_[limit] - log_weight(items_[k], x) +
                                    logit_.nesting * x[first_nest_ + nest] + x[total_];
  }
  return true;
}

void MarkUps::jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result,
                       Context& /*context*/) const {
  std::vector<Eigen::Triplet<double>> entries;
  Matrix* dense =
      total_ < most_dense_unknowns ? &result.emplace<Matrix>(Matrix::Zero(x.size(), x.size())) : nullptr;
  entries.reserve(dense != nullptr ? 0 : 12 * items_.size());
  const auto add = [&](Index row, Index column, double slope) {
    if (dense != nullptr) return void((*dense)(row, column) += slope);
    entries.emplace_back(static_cast<int>(row), static_cast<int>(column), slope);
  };
  for (Index i = 0; i < first_limit_; ++i) add(i, i, 1);
  for (Index c = 0; c < first_profit_; ++c) {
    if (!cells_[c].is_price_taker) add(c, first_profit_ + cells_[c].owner, -apart_);
  }
  add(total_, total_, std::exp(-x[total_]));
  Vector nests(total_ - first_nest_);
  for (int g = 0; g < nests.size(); ++g) {
    nests[g] = nest_share(g, x);
    add(total_, first_nest_ + g, -apart_ * nests[g]);
    add(total_, total_, nests[g]);
  }
  const Vector within = within_nests(x);
  for (Index k = 0; k < within.size(); ++k) {
    const int c = items_[k].cell;
    const Index limit = items_[k].limit < 0 ? -1 : first_limit_ + items_[k].limit;
    const Index nest = first_nest_ + cells_[c].nest;
    // A row's term is weight·exp(the item's log weight − by_nest·ln D − by_total·h).
    const auto add_term = [&](Index row, double term, double by_nest, double by_total, double by_mark_up) {
      add(row, c, by_mark_up - term / apart_);
      if (limit >= 0) add(row, limit, -term / apart_);
      if (by_nest != 0) add(row, nest, -by_nest * term);
      if (by_total != 0) add(row, total_, -by_total * term);
    };
    const double share = within[k] * nests[cells_[c].nest];
    const double held = logit_.nesting * within[k];
    if (logit_.nesting > 0 && !cells_[c].is_price_taker) add_term(c, -x[c] * held, 1, 0, -held);
    add_term(first_profit_ + cells_[c].owner, -x[c] * share, logit_.nesting, 1, -share);
    add_term(nest, -within[k], 1, 0, 0);
    if (limit >= 0) add_term(limit, -1, logit_.nesting, 1, 0);
  }
  if (dense == nullptr)
    result.emplace<SparseMatrix>(x.size(), x.size()).setFromTriplets(entries.begin(), entries.end());
}

NetworkPoint MarkUps::point(const Vector& x) const {
  Vector fitted = x;
  Vector sales = fit_totals(fitted) * logit_.market_size;
  const Vector nests = Vector::NullaryExpr(total_ - first_nest_,
                                           [&](Index g) { return nest_share(static_cast<int>(g), fitted); });
  for (Index k = 0; k < sales.size(); ++k) sales[k] *= nests[cells_[items_[k].cell].nest];
  NetworkPoint point;
  for (Vector* field : {&point.quantities, &point.prices, &point.totals}) field->resize(parts_.size());
  for (Index i = 0; i < parts_.size(); ++i) {
    const Market::Supply& s = market_.supply[i];
    const Item& item = items_[item_of_[i]];
    const double scarcity = item.limit >= 0 ? x[first_limit_ + item.limit] : 0;
    point.prices[s.commodity] = s.unit_cost + (x[item.cell] + scarcity) / logit_.price_weight;
    point.totals[s.commodity] = point.quantities[i] =
        scarcity > 0 ? s.max : std::min(s.max, parts_[i] * sales[item_of_[i]]);
  }
  return point;
}

Derivatives MarkUps::derivatives(const Vector& x, const Parameters& parameters) const {
  Derivatives::Entries rows;
  Derivatives::Entries effects;
  Derivatives::Entries direct;
  const Vector within = within_nests(x);
  const double by_demand = logit_.price_weight / apart_;  // Of a product's log weight.
  for (Index i = 0; i < parts_.size(); ++i) {
    const Item& item = items_[item_of_[i]];
    const Cell& cell = cells_[item.cell];
    const Index output = parameters.output(market_, i);
    const Index price = parameters.first_demand + market_.supply[i].commodity;
    const double held = parts_[i] * within[item_of_[i]];
    const double share = held * nest_share(cell.nest, x);
    const double quantity = share * logit_.market_size;
    for (const auto& [parameter, slope] : {std::pair(output, -by_demand), {price, by_demand}}) {
      rows.emplace_back(item.cell, parameter, -slope * logit_.nesting * x[item.cell] * held);
      rows.emplace_back(first_profit_ + cell.owner, parameter, -slope * x[item.cell] * share);
      rows.emplace_back(first_nest_ + cell.nest, parameter, -slope * held);
      if (item.limit >= 0) rows.emplace_back(first_limit_ + item.limit, parameter, -slope);
      direct.emplace_back(output, parameter, slope * quantity);
    }
    direct.emplace_back(price, output, 1);
    for (const Index mark_up : {Index{item.cell}, item.limit < 0 ? -1 : first_limit_ + item.limit}) {
      if (mark_up < 0) continue;
      effects.emplace_back(price, mark_up, 1 / logit_.price_weight);
      effects.emplace_back(output, mark_up, -quantity / apart_);
    }
    effects.emplace_back(output, first_nest_ + cell.nest, -logit_.nesting * quantity);
    effects.emplace_back(output, total_, -quantity);
  }
  return {parameters, Sensitivity(problem(), x), Derivatives::matrix_of(x.size(), parameters.count(), rows),
          Derivatives::matrix_of(parameters.first_line, x.size(), effects),
          Derivatives::matrix_of(parameters.first_line, parameters.count(), direct)};
}

}  // namespace semistar::detail
