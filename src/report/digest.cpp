#include "report/digest.hpp"

#include <algorithm>

#include "platform/memory.hpp"

namespace semistar::detail {

void Digest::Ledger::add(const Ledger& other) {
  account.revenue += other.account.revenue;
  account.production_cost += other.account.production_cost;
  account.cost_of_change += other.account.cost_of_change;
  quantity += other.quantity;
  moved += other.moved;
  stayed += other.stayed;
  rose += other.rose;
  fell += other.fell;
}

Digest::Digest(std::vector<std::string> period_names)
    : periods(std::move(period_names)), stretch_length(stretch_length_for(std::ssize(periods))) {}

void Digest::begin(const Market& market, const Equilibrium& equilibrium) {
  names = market.names;
  reserve_large(firms, names->firms.size());
  firms.resize(names->firms.size());
  commodities.resize(market.demand.size());
  shown = largest(commodities.size(), 8,
                  [&](int j) { return std::abs(equilibrium.prices[j] * equilibrium.totals[j]); });
  std::sort(shown.begin(), shown.end());
  shown_quantities.setZero(std::ssize(shown), std::ssize(firms));
  for (auto* curves : {&price_curves, &total_curves, &competitive_curves}) curves->resize(shown.size());
}

// Returns the percentage of outputs that stayed.
double Digest::add_firms(const Market& market, const Equilibrium& equilibrium) {
  std::vector<int> place(commodities.size(), -1);
  for (int k = 0; k < std::ssize(shown); ++k) place[shown[k]] = k;
  const Vector& x = equilibrium.result.x;
  Index stayed = 0;
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    const double move = x[i] - s.previous;
    const bool stays = std::abs(move) <= 1e-9 * std::abs(s.previous);
    firms[s.firm].add({account_of(market, i, x[i], equilibrium.prices), x[i], std::abs(move), stays ? 1 : 0,
                       !stays && move > 0 ? 1 : 0, !stays && move < 0 ? 1 : 0});
    if (place[s.commodity] >= 0) shown_quantities(place[s.commodity], s.firm) += x[i];
    stayed += stays ? 1 : 0;
    has_previous = has_previous || (count == 0 && s.previous != 0) || s.change_cost != 0;
  }
  return 100 * static_cast<double>(stayed) / static_cast<double>(std::max<Index>(1, x.size()));
}

void Digest::add_limits(const Market& market, const Result& result, double least_price) {
  limit_count += std::ssize(market.limits);
  has_shadow_prices = result.solved();
  if (!has_shadow_prices) return;
  const auto binds = [&](int r) {
    const auto& rows = market.limit_rows->rows;
    const int first = rows.outerIndexPtr()[r];
    return result.multipliers[r] != 0 &&
           std::abs(result.multipliers[r] * rows.valuePtr()[first]) > least_price;
  };
  const auto note = [&](int r) {
    Binding& entry = binding[{market.limits[r].firm, market.limits[r].name}];
    ++entry.periods;
    entry.value += market.limit_rows->rows.row(r).dot(result.x);
    entry.shadow_price += result.multipliers[r];
    entry.largest_shadow_price = std::max(entry.largest_shadow_price, std::abs(result.multipliers[r]));
  };
  for (int r = 0; r < std::ssize(market.limits); ++r) {
    if (!binds(r)) continue;
    ++binding_count;
    if (!periods.empty()) note(r);
  }
  if (!periods.empty()) return;
  for (const int r :
       largest(market.limits.size(), 20, [&](int k) { return std::abs(result.multipliers[k]); })) {
    if (binds(r)) note(r);
  }
}

void Digest::add(const Market& market, const Equilibrium& equilibrium, const Equilibrium* competitive) {
  if (count == 0) begin(market, equilibrium);
  if (competitive != nullptr && !competitive->result.solved()) {
    comparison_failure = competitive->result.message;
    competitive = nullptr;
  }
  const std::size_t stretch = count / stretch_length;
  still_curve.add(stretch, add_firms(market, equilibrium));
  add_limits(market, equilibrium.result, 1e-9 * equilibrium.prices.cwiseAbs().maxCoeff());
  for (Index j = 0; j < std::ssize(commodities); ++j) {
    Commodity& c = commodities[j];
    c.price += equilibrium.prices[j];
    c.total += equilibrium.totals[j];
    c.hhi += equilibrium.hhi[j];
    c.revenue += equilibrium.prices[j] * equilibrium.totals[j];
    c.competitive_price += competitive != nullptr ? competitive->prices[j] : 0;
    c.competitive_revenue += competitive != nullptr ? competitive->prices[j] * equilibrium.totals[j] : 0;
    c.competitive_total += competitive != nullptr ? competitive->totals[j] : 0;
  }
  for (std::size_t k = 0; k < shown.size(); ++k) {
    price_curves[k].add(stretch, equilibrium.prices[shown[k]]);
    total_curves[k].add(stretch, equilibrium.totals[shown[k]]);
    if (competitive != nullptr) competitive_curves[k].add(stretch, competitive->prices[shown[k]]);
  }
  if (equilibrium.result.history.size() > history.size()) {
    history = equilibrium.result.history;
    hardest_period = count;
  }
  compared += competitive != nullptr ? 1 : 0;
  ++count;
}

}  // namespace semistar::detail
