#include "report/digest.hpp"

#include <algorithm>

#include "platform/memory.hpp"
#include "report/findings/congestion.hpp"

namespace semistar::detail {
namespace {

constexpr double least_shadow_price = 1e-9;  // Of the largest price. With less, a limit does not bind.
constexpr double least_move = 1e-9;          // Of the previous output.
constexpr std::size_t most_kept_limits = 20;

Digest::Trade trade_at(const Outcome& outcome, int node) {
  const double price = outcome.point.prices[node];
  const double hours = outcome.period.hours;
  const double total = outcome.point.totals[node];
  return std::isnan(price)
             ? Digest::Trade()
             : Digest::Trade{total == 0 ? 0 : hours * price * total, hours * total, hours * price, hours};
}

void add_welfare(const Welfare& more, Welfare& sum) {
  for (const auto part :
       {&Welfare::consumer_surplus, &Welfare::profit, &Welfare::congestion_rent, &Welfare::cap_revenue})
    sum.*part += more.*part;
}

}  // namespace

void Digest::Ledger::add(const Ledger& other) {
  account += other.account;
  quantity += other.quantity;
  competitive_profit += other.competitive_profit;
  moved += other.moved;
  stayed += other.stayed;
  rose += other.rose;
  fell += other.fell;
}

void Digest::Trade::add(const Trade& other) {
  for (const auto part : {&Trade::spending, &Trade::consumption, &Trade::price_hours, &Trade::hours})
    this->*part += other.*part;
}

void Digest::Zone::add(const Zone& other) {
  actual.add(other.actual);
  competitive.add(other.competitive);
  for (const auto part : {&Zone::hhi, &Zone::at_competitive_prices, &Zone::consumers_loss})
    this->*part += other.*part;
  lowest_price = std::fmin(lowest_price, other.lowest_price);
  highest_price = std::fmax(highest_price, other.highest_price);
}

Digest::Digest(const Model& its_model)
    : model(its_model),
      zones(model.topology->zones.size()),
      node_prices(Vector::Zero(model.node_count())),
      node_trades(model.node_count()),
      stretch_length(stretch_length_for(model.period_count())) {
  for (Vector* by_line : {&congested_hours, &line_prices, &rents, &flows})
    by_line->setZero(std::ssize(model.lines));
  for (Vector* by_store : {&energies, &discharges, &store_profits})
    by_store->setZero(std::ssize(model.stores));
  for (Vector* by_converter : {&conversions, &converter_profits})
    by_converter->setZero(std::ssize(model.converters));
  for (Vector* by_fuel : {&fuel_outputs, &fuel_capacities}) by_fuel->setZero(std::ssize(model.fuels) + 1);
  for (Vector* by_cap : {&cap_uses, &cap_prices, &cap_revenues}) by_cap->setZero(std::ssize(model.caps));
}

void Digest::add_zones(const Outcome& outcome, const Outcome* competitive) {
  const double now = outcome.period.hours;
  std::vector<Zone> latest(zones.size());
  Trade everywhere;
  for (int n = 0; n < model.node_count(); ++n) {
    const double price = outcome.point.prices[n];
    Zone here{
        .actual = trade_at(outcome, n), .competitive = {}, .lowest_price = price, .highest_price = price};
    if (competitive != nullptr && !std::isnan(price)) {
      here.competitive = trade_at(*competitive, n);
      here.at_competitive_prices = competitive->point.prices[n] * here.actual.consumption;
      here.consumers_loss = now * outcome.period.consumers[n].loss(competitive->point.prices[n], price);
    }
    latest[outcome.zone_of(n)].add(here);
    node_trades[n].add(here.actual);
    everywhere.add(here.actual);
    latest[outcome.zone_of(n)].hhi = now * outcome.books.hhi[n];
  }
  if (competitive != nullptr)
    latest[0].consumers_loss +=
        competitive->books.surplus_beside_curves - outcome.books.surplus_beside_curves;
  for (std::size_t z = 0; z < zones.size(); ++z) zones[z].add(latest[z]);
  node_prices += now * outcome.point.prices;
  price_hours.emplace_back(everywhere.price(), now);
  if (count == 0) {
    shown = largest(zones.size(), palette.size(), [&](int z) { return std::abs(zones[z].actual.spending); });
    std::sort(shown.begin(), shown.end());
    for (auto* curves : {&price_curves, &total_curves, &competitive_curves}) curves->resize(shown.size());
  }
  for (std::size_t k = 0; k < shown.size(); ++k) {
    price_curves[k].add(count / stretch_length, latest[shown[k]].actual.price());
    total_curves[k].add(count / stretch_length, latest[shown[k]].actual.consumption / now);
    if (competitive != nullptr)
      competitive_curves[k].add(count / stretch_length, latest[shown[k]].competitive.price());
  }
}

void Digest::add_firms(const Outcome& outcome, const Outcome* competitive) {
  if (count == 0) {
    reserve_large(firms, model.firm_count());
    firms.resize(model.firm_count());
    shown_quantities.setZero(std::ssize(shown), std::ssize(firms));
  }
  std::vector<int> place(zones.size(), -1);
  for (int k = 0; k < std::ssize(shown); ++k) place[shown[k]] = k;
  const Vector& x = outcome.point.quantities;
  Index stayed = 0;
  for (Index i = 0; i < x.size(); ++i) {
    const Market::Supply& s = outcome.market.supply[i];
    const double move = x[i] - s.previous;
    const bool stays = std::abs(move) <= least_move * std::abs(s.previous);
    const double made = outcome.period.hours * x[i];
    firms[s.firm].add({outcome.books.supply[i], made, 0, std::abs(move), stays ? 1 : 0,
                       !stays && move > 0 ? 1 : 0, !stays && move < 0 ? 1 : 0});
    if (const int k = place[outcome.zone_of(s.commodity)]; k >= 0) shown_quantities(k, s.firm) += made;
    stayed += stays ? 1 : 0;
    has_previous = has_previous || (count == 0 && s.previous != 0) || s.change_cost != 0;
  }
  for (Index k = 0; k < store_profits.size(); ++k)
    firms[model.stores[k].firm].account.revenue += outcome.books.store_profits[k];
  for (Index k = 0; k < outcome.books.converter_profits.size(); ++k)
    firms[model.converters[k].firm].account.revenue += outcome.books.converter_profits[k];
  for (int firm = 0; competitive != nullptr && firm < model.firm_count(); ++firm)
    firms[firm].competitive_profit += competitive->books.profits[firm];
  still_curve.add(count / stretch_length,
                  100 * static_cast<double>(stayed) / static_cast<double>(std::max<Index>(1, x.size())));
}

void Digest::add_plants(const Outcome& outcome) {
  const std::vector<PlantDetail>& details = outcome.period.details;
  if (model.fuels.empty()) return;
  auto detail = details.begin();
  outcome.for_plants(outcome.market.plants, [&](const Outcome::Running& plant) {
    const Index fuel = detail->fuel < 0 ? std::ssize(model.fuels) : detail->fuel;
    if ((detail++)->reserve_of >= 0) return;
    fuel_outputs[fuel] += outcome.period.hours * plant.output;
    fuel_capacities[fuel] += outcome.period.hours * plant.capacity;
  });
}

void Digest::add_assumptions(const Outcome& outcome) {
  const auto widen = [](Interval& range, double value) {
    range = {std::min(range.low, value), std::max(range.high, value)};
  };
  is_strategic.resize(model.firm_count());
  for (const Market::Supply& s : outcome.market.supply) {
    if (s.conduct == 0 || s.firm == model.leader) continue;
    is_strategic[s.firm] = true;
    widen(conducts, s.conduct);
  }
  has_contracts = has_contracts || !outcome.market.contracted.empty();
  const Vector totals = totals_without_bids(model, outcome.point);
  for (int n = 0; n < model.node_count(); ++n) {
    const Consumers& consumers = outcome.period.consumers[n];
    const double on_curve = totals[n] - consumers.quantity;
    fixed_consumption += outcome.period.hours * consumers.quantity;
    if (consumers.kind == Consumers::isoelastic) widen(elasticities, consumers.curve.elasticity);
    if (consumers.kind == Consumers::linear && on_curve > 0 && outcome.point.prices[n] > 0)
      widen(elasticities, outcome.point.prices[n] / (consumers.curve.slope * on_curve));
  }
}

void Digest::add_limits(const Outcome& outcome, double least_price) {
  const Market& market = outcome.market;
  const Vector& prices = outcome.point.limit_prices;
  limit_count += std::ssize(market.limits);
  if (!outcome.is_solved) return;
  const auto binds = [&](int r) {
    const auto& rows = market.limit_rows->rows;
    return prices[r] != 0 && rows.row(r).nonZeros() > 0 &&
           std::abs(prices[r] * rows.valuePtr()[rows.outerIndexPtr()[r]]) > least_price;
  };
  const auto note = [&](int r) {
    Binding& entry = binding[{market.limits[r].firm, market.limits[r].name}];
    ++entry.periods;
    entry.value += market.limit_rows->rows.row(r).dot(outcome.point.quantities);
    entry.shadow_price += prices[r];
    entry.largest_shadow_price = std::max(entry.largest_shadow_price, std::abs(prices[r]));
  };
  for (int r = 0; r < std::ssize(market.limits); ++r) {
    if (!binds(r)) continue;
    ++binding_count;
    if (!model.periods.empty()) note(r);
  }
  if (!model.periods.empty()) return;
  for (const int r :
       largest(market.limits.size(), most_kept_limits, [&](int k) { return std::abs(prices[k]); })) {
    if (binds(r)) note(r);
  }
}

void Digest::add_fixtures(const Outcome& outcome) {
  const NetworkPoint& point = outcome.point;
  const Books& books = outcome.books;
  const double now = outcome.period.hours;
  const std::vector<bool> is_congested = congested_lines(outcome);
  for (Index l = 0; l < rents.size(); ++l) congested_hours[l] += is_congested[l] ? now : 0;
  line_prices += point.line_prices;
  rents += books.rents;
  flows += now * point.flows;
  conversions += now * fields::converted.in(point);
  converter_profits += books.converter_profits;
  built = fields::built.in(point);
  for (Index k = 0; k < energies.size(); ++k)
    energies[k] = std::max(energies[k], outcome.with_built(model.stores[k], model.stores[k].energy));
  if (count == 0)
    shown_stores = largest(model.stores.size(), palette.size(), [&](int k) { return energies[k]; });
  level_curves.resize(shown_stores.size());
  for (std::size_t k = 0; k < shown_stores.size(); ++k)
    level_curves[k].add(count / stretch_length, point.level[shown_stores[k]]);
  discharges += now * point.discharge;
  store_profits += books.store_profits;
  cap_uses += outcome.period.probability * books.cap_uses;
  cap_prices += now * point.cap_prices;
  cap_revenues += books.cap_revenues;
}

void Digest::add(const Outcome& outcome, const Outcome* competitive) {
  const double least_price =
      least_shadow_price * outcome.period.hours * operators_prices(outcome.point).lpNorm<Eigen::Infinity>();
  add_zones(outcome, competitive);
  add_firms(outcome, competitive);
  add_plants(outcome);
  add_assumptions(outcome);
  add_limits(outcome, least_price);
  add_fixtures(outcome);
  add_welfare(outcome.books.welfare, welfare);
  if (competitive != nullptr) add_welfare(competitive->books.welfare, competitive_welfare);
  hours += outcome.period.hours;
  compared += competitive != nullptr ? 1 : 0;
  ++count;
}

}  // namespace semistar::detail
