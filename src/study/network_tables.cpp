#include "study/network_tables.hpp"

#include <fmt/core.h>

namespace semistar::detail {
namespace {

Cell cell_of(std::string_view text) { return {text}; }
Cell cell_of(double number) { return {{}, number}; }

}  // namespace

void CsvSink::add(std::string_view file, std::span<const Cell> row) {
  text_.clear();
  for (const Cell& cell : row) cell.text.empty() ? text_.add(cell.number) : text_.add(cell.text);
  text_.end_row();
  files_.append(file, text_.text());
}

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
  for (Index i = 0; i < point.quantities.size(); ++i) {
    const Account& account = books.supply[i];
    row("production.csv", names.firms[market.supply[i].firm], names.commodities[market.supply[i].commodity],
        point.quantities[i], account.revenue, account.production_cost, account.cost_of_change,
        account.profit());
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
