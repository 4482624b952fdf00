#include "study/output/network_tables.hpp"

#include <fmt/core.h>

#include <utility>

namespace semistar::detail {
namespace {

Cell cell_of(std::string_view text) { return {text}; }
Cell cell_of(double number) { return {{}, number}; }

}  // namespace

NetworkTables::NetworkTables(const Network::Model& model, bool has_comparison, RowSink& sink)
    : model_(model),
      has_comparison_(has_comparison),
      sink_(sink),
      uses_(Vector::Zero(std::ssize(model.caps))) {
  const auto begin = [&](const std::string& file, bool is_wanted, std::string_view more = {}) {
    if (is_wanted)
      sink.begin(file, fmt::format("{}{}{}", model.periods.empty() ? "" : "period,",
                                   heading_of(file, model.place), more));
  };
  begin("production.csv", true);
  begin("members.csv", !model.members.empty());
  begin("prices.csv", true,
        fmt::format("{}{}", has_comparison ? ",competitive_price,competitive_total" : "",
                    model.is_bilateral ? ",transport_price" : ""));
  begin("shadow_prices.csv", true);
  begin("dispatch.csv", !model.names->plants.empty());
  begin("flows.csv", model.files.contains("lines"));
  begin("storage_levels.csv", model.files.contains("storage"));
  begin("cap_prices.csv", model.files.contains("caps"));
  begin("sales.csv", model.is_bilateral);
  begin("welfare.csv", true);
}

/// Without a file, it only begins the row.
template <class... Values>
void NetworkTables::row(std::string_view file, const Values&... values) {
  cells_.clear();
  if (!model_.periods.empty()) cells_.push_back({period_});
  (cells_.push_back(cell_of(values)), ...);
  if (!file.empty()) sink_.add(file, cells_);
}

void NetworkTables::add(const Outcome& outcome, const Outcome* competitive) {
  const auto& [period, point, books] = outcome;
  if (!model_.periods.empty()) period_ = model_.periods[period.number];
  add_firms(outcome);
  add_nodes(outcome, competitive);
  for (Index l = 0; l < point.flows.size(); ++l)
    row("flows.csv", model_.lines[l].name, point.flows[l], point.line_prices[l], books.rents[l]);
  const Welfare& welfare = books.welfare;
  row("welfare.csv", finite_or_empty(welfare.consumer_surplus), welfare.profit, welfare.congestion_rent,
      welfare.cap_revenue, finite_or_empty(welfare.sum()));
  add_caps(outcome);
}

void NetworkTables::add_firms(const Outcome& outcome) {
  const auto& [period, point, books] = outcome;
  const Market& market = period.market;
  const Market::Names& names = *model_.names;
  Account sum;
  double quantity = 0;
  for (Index i = 0; i < point.quantities.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    const auto add_row = [&](std::string_view file, double x, const Account& a, const auto&... member) {
      row(file, names.firms[s.firm], member..., names.commodities[s.commodity], x, a.revenue,
          a.production_cost, a.cost_of_change, a.profit());
    };
    const Account& own = books.supply[i];
    if (!market.members.empty())
      add_row("members.csv", point.quantities[i], own, model_.members[market.members[i]]);
    quantity += point.quantities[i];
    sum = {sum.revenue + own.revenue, sum.production_cost + own.production_cost,
           sum.cost_of_change + own.cost_of_change};
    const bool goes_on = i + 1 < point.quantities.size() && market.supply[i + 1].firm == s.firm &&
                         market.supply[i + 1].commodity == s.commodity;
    if (!goes_on) add_row("production.csv", std::exchange(quantity, 0), std::exchange(sum, {}));
  }
  for (Index k = 0; k < point.dispatch.size(); ++k) {
    const Market::Supply& s = market.supply[market.plants[k].supply];
    row("dispatch.csv", names.firms[s.firm], names.plants[market.plants[k].name],
        names.commodities[s.commodity], point.dispatch[k]);
  }
  for (Index r = 0; r < point.limit_prices.size(); ++r) {
    row("shadow_prices.csv", names.firms[market.limits[r].firm], names.limits[market.limits[r].name],
        market.limit_rows->rows.row(r).dot(point.quantities), point.limit_prices[r]);
  }
  for (Index k = 0; k < point.level.size(); ++k) {
    const Store& store = model_.stores[k];
    row("storage_levels.csv", names.firms[store.firm], store.name, point.charge[k], point.discharge[k],
        point.level[k], books.store_profits[k]);
  }
  for (Index firm = 0; firm < point.sales.rows(); ++firm) {
    for (int n = 0; n < model_.node_count(); ++n) {
      if (!std::isnan(point.prices[n]))
        row("sales.csv", names.firms[firm], names.commodities[n], point.sales(firm, n));
    }
  }
}

void NetworkTables::add_nodes(const Outcome& outcome, const Outcome* competitive) {
  const NetworkPoint& point = outcome.point;
  for (int n = 0; n < model_.node_count(); ++n) {
    row({}, model_.names->commodities[n], point.prices[n], point.totals[n], outcome.books.hhi[n]);
    if (competitive != nullptr) {
      cells_.insert(cells_.end(),
                    {cell_of(competitive->point.prices[n]), cell_of(competitive->point.totals[n])});
    } else if (has_comparison_) {
      cells_.resize(cells_.size() + 2);
    }
    if (model_.is_bilateral) cells_.push_back(cell_of(point.transport_prices[n]));
    sink_.add("prices.csv", cells_);
  }
}

void NetworkTables::add_caps(const Outcome& outcome) {
  uses_ += outcome.books.cap_uses;
  for (Index c = 0; c < uses_.size(); ++c) {
    if (!model_.caps[c].is_over_all)
      row("cap_prices.csv", model_.caps[c].name, outcome.books.cap_uses[c], outcome.point.cap_prices[c]);
  }
  period_ = {};
  for (Index c = 0; c < uses_.size() && outcome.period.number + 1 == model_.period_count(); ++c) {
    if (model_.caps[c].is_over_all)
      row("cap_prices.csv", model_.caps[c].name, uses_[c], outcome.point.cap_prices[c]);
  }
}

}  // namespace semistar::detail
