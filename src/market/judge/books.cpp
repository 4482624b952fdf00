#include "market/judge/books.hpp"

#include <utility>

#include "core/ranges.hpp"
#include "market/components/component.hpp"
#include "market/components/rule.hpp"
#include "market/totals/stationary.hpp"

namespace semistar::detail {
namespace {

/// Listens to a statement, and books each amount's payments and costs to its account.
class Ledger final : public Statement {
 public:
  Ledger(const Model& model, const NetworkPoint& point, Books& books)
      : model_(model), point_(point), books_(books) {}

  void begin(const Period& period, int /*t*/) override { hours_ = period.hours; }

  int decide(const Amount& amount) override {
    const double x = amount.slot.field->in(point_)[amount.slot.index];
    amounts_.push_back({amount.owner, x, &(books_.*amount.account)[amount.slot.index]});
    book(amounts_.back(), -hours_ * ((amount.cost + amount.cost_slope * x / 2) * x +
                                     amount.kink.slope * std::abs(x - amount.kink.at)));
    return static_cast<int>(amounts_.size()) - 1;
  }

  int add(const Row& row) override {
    rows_.push_back({row.node, row.owner == nobody ? row.weight / row.price.scale : 0,
                     row.owner == nobody ? row.price.field->in(point_)[row.price.index] : 0});
    return static_cast<int>(rows_.size()) - 1;
  }

  int consume(int node, bool /*may_be_negative*/) override {
    return add({nobody, node, {}, hours_, {}, {&fields::prices, node}});
  }

  void enter(int amount, int row, double coefficient) override {
    const Entry& entry = amounts_[amount];
    const auto [node, weight, price] = rows_[row];
    const bool has_margin = entry.owner >= 0 && node >= 0 && model_.is_bilateral;
    book(entry, weight * coefficient * entry.x *
                    (price +
                     (has_margin ? books_.sales_margins(entry.owner, model_.topology->island_of[node]) : 0)));
  }

  void charge(int amount, double cost, Index /*parameter*/, double /*slope*/) override {
    book(amounts_[amount], -hours_ * cost * amounts_[amount].x);
  }

  // What firms expect is no money.
  int add_position(int /*firm*/, std::span<const int> /*nodes*/, double /*contracted*/,
                   bool /*is_single*/) override {
    return -1;
  }
  void sell(int /*amount*/, int /*position*/, double /*conduct*/, double /*sign*/, bool /*counts*/) override {
  }

 private:
  struct Entry {
    int owner;
    double x;
    double* account;
  };
  struct PricedRow {
    int node;
    double weight;
    double price;
  };

  void book(const Entry& entry, double money) {
    *entry.account += money;
    if (entry.owner >= 0) books_.profits[entry.owner] += money;
  }

  const Model& model_;
  const NetworkPoint& point_;
  Books& books_;
  double hours_ = 1;
  std::vector<Entry> amounts_;
  std::vector<PricedRow> rows_;
};

Vector hhi_of(const Vector& sums, const Vector& squares) {
  return (sums.array() > 0).select(1e4 * (squares.array() / sums.array().square()).min(1), 0);
}

void book_sales(const Topology& topology, const NetworkPoint& point, Books& books) {
  Matrix& margins = books.sales_margins.setZero(point.sales.rows(), std::ssize(topology.islands));
  Matrix sold = margins;

  for (Index n = 0; n < point.sales.cols(); ++n) {
    if (std::isnan(point.prices[n])) continue;
    margins.col(topology.island_of[n]) += (point.prices[n] - point.transport_prices[n]) * point.sales.col(n);
    sold.col(topology.island_of[n]) += point.sales.col(n);
  }
  margins = (sold.array() > 0).select(margins.cwiseQuotient(sold), 0);
}

/// A firm that stands for many small ones adds no square.
Vector concentration_by_node(const Model& model, const Period& period, const NetworkPoint& point) {
  Vector sums = Vector::Zero(std::ssize(model.topology->zones));
  Vector squares = sums;
  for_sales(model, period, point, [&](int firm, int zone, double sales) {
    sums[zone] += sales;
    squares[zone] += model.is_atomistic(firm) ? 0 : sales * sales;
  });
  const Vector hhi = hhi_of(sums, squares);
  return model.logit ? Vector::Constant(model.node_count(), hhi[0]) : Vector(hhi(model.topology->zone_of));
}

// The outputs may be millions, so they are read from their arrays.
void book_supplies(Outcome& outcome, int threads) {
  const Market& market = outcome.market;
  const double hours = outcome.period.hours;
  std::vector<Account>& accounts = outcome.books.supply;
  accounts.resize(market.supply.size());
  Context context(market.supply.size() > large_market ? threads : 1);
  for_ranges(context, std::ssize(accounts), [&](Range r) {
    auto next = std::partition_point(market.plants.begin(), market.plants.end(),
                                     [&](const Market::Plant& plant) { return plant.supply < r.begin; });
    for (Index i = r.begin; i < r.end; ++i) {
      const auto first = next;
      while (next != market.plants.end() && next->supply == i) ++next;
      const Market::Supply& s = market.supply[i];
      const double x = outcome.point.quantities[i];
      const bool has_dispatch = outcome.point.dispatch.size() > 0;
      double cost = production_cost(s, has_dispatch ? Plants() : Plants(first, next), x);
      if (has_dispatch)
        outcome.for_plants({first, next}, [&](const Outcome::Running& plant) {
          cost += (plant.cost + plant.slope * plant.output / 2) * plant.output;
        });
      accounts[i] = {x == 0 ? 0 : hours * x * outcome.unit_value(i), hours * cost,
                     hours * s.change_cost * std::abs(x - s.previous)};
    }
  });
  for (std::size_t i = 0; i < accounts.size(); ++i)
    outcome.books.profits[market.supply[i].firm] += accounts[i].profit();
}

/// Takes a cost off an account. For a plant, `item` is its entry in the period, or −1 if it has none there.
void debit(Outcome& outcome, Kind kind, Index item, int firm, double cost) {
  Books& books = outcome.books;
  if (firm >= 0) books.profits[firm] -= cost;
  if (kind != Kind::plant) {
    (kind == Kind::line      ? books.rents
     : kind == Kind::storage ? books.store_profits
                             : books.converter_profits)[item] -= cost;
  } else if (item >= 0) {
    books.supply[outcome.market.plants[item].supply].production_cost += cost;
  }
}

/// Each period bears the capital costs in proportion to its hours. Shared rules are paid for as caps are.
void book_projects_and_rules(Outcome& outcome) {
  const Model& model = outcome.model;
  const Period& period = outcome.period;
  Books& books = outcome.books;
  Vector costs = fields::built.in(outcome.point);
  for (Index p = 0; p < costs.size(); ++p)
    costs[p] *= model.projects[p].capital_cost * period.hours / model.total_hours;
  const auto prices = fields::rule_prices.in(outcome.point);
  books.rule_values = books.rule_revenues.setZero(prices.size());
  for_shared_terms(
      model, period, outcome.point, [&](Index r, const SideRule::Term& term, Index item, double value) {
        const double payment = model.rules[r].weight_in(period.hours, period.probability) * prices[r] * value;
        books.rule_values[r] += value;
        books.rule_revenues[r] += payment;
        if (term.part == SideRule::Part::built) return void(costs[item] += payment);
        const int firm = term.kind == Kind::plant
                             ? outcome.market.supply[outcome.market.plants[item].supply].firm
                         : term.kind == Kind::storage   ? model.stores[item].firm
                         : term.kind == Kind::converter ? model.converters[item].firm
                                                        : lines_operator;
        debit(outcome, term.kind, item, firm, payment);
      });
  std::vector<Index> entries(model.projects.size(), -1);
  for (Index k = std::ssize(period.details) - 1; k >= 0 && !entries.empty(); --k) {
    if (period.details[k].project >= 0) entries[period.details[k].project] = k;
  }
  for (Index p = 0; p < costs.size(); ++p) {
    const Project& project = model.projects[p];
    debit(outcome, project.kind, project.kind == Kind::plant ? entries[p] : project.item, project.firm,
          costs[p]);
  }
}

}  // namespace

Vector concentration(const Market& market, const Vector& quantities) {
  Vector sums = Vector::Zero(std::ssize(market.demand));
  Vector squares = sums;
  for (Index i = 0, end = 0; i < quantities.size(); i = end) {
    end = end_of_owner(market, i);
    const double sold = std::max(quantities.segment(i, end - i).sum(), 0.0);
    sums[market.supply[i].commodity] += sold;
    squares[market.supply[i].commodity] += sold * sold;
  }
  return hhi_of(sums, squares);
}

Books books_of(const Model& model, const Period& period, const NetworkPoint& point, int threads) {
  Outcome outcome{model, period, point};
  Books& books = outcome.books;
  books.profits.setZero(model.firm_count());
  books.store_profits.setZero(std::ssize(model.stores));
  books.converter_profits.setZero(std::ssize(model.converters));
  books.bid_surpluses.setZero(std::ssize(model.bids));
  books.rents.setZero(std::ssize(model.lines));
  if (model.is_bilateral) book_sales(*model.topology, point, books);
  books.hhi = concentration_by_node(model, period, point);
  book_supplies(outcome, threads);
  Ledger ledger(model, point, books);
  if (!model.is_on_totals(period) && !model.logit) Teller(ledger, model, Stage::booking).state(period, 0, 0);
  book_projects_and_rules(outcome);
  if (!model.caps.empty()) {
    books.cap_uses = period.duration * period.uses * point.dispatch;
    books.cap_revenues = period.hours / period.duration *
                         books.cap_uses.cwiseProduct(point.cap_prices).cwiseProduct(period.cap_factors);
  }
  books.surplus_beside_curves = books.bid_surpluses.sum();
  const auto unserved = fields::unserved.in(point);
  for (Index n = 0; n < unserved.size(); ++n)
    books.surplus_beside_curves -= period.hours * period.consumers[n].surplus_of_unserved(unserved[n]);
  if (const Logit* logit = model.logit.get())
    books.surplus_beside_curves =
        -Shares(*logit, point.prices).log_outside * logit->market_size / logit->price_weight;
  books.welfare = {books.surplus_beside_curves, books.profits.sum(), books.rents.sum(),
                   books.cap_revenues.sum() + books.rule_revenues.sum()};
  const Vector totals = totals_without_bids(model, point);
  for (int n = 0; n < model.node_count(); ++n)
    books.welfare.consumer_surplus += period.hours * period.consumers[n].surplus(totals[n]);
  return std::move(books);
}

}  // namespace semistar::detail
