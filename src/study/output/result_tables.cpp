#include "study/output/result_tables.hpp"

#include <fmt/format.h>

#include "market/accounts.hpp"
#include "market/welfare.hpp"

namespace semistar::detail {
namespace {

constexpr double empty_cell = std::numeric_limits<double>::quiet_NaN();

}  // namespace

ResultTables::ResultTables(RowSink& sink, Layout layout, int threads)
    : sink_(sink), layout_(layout), context_(threads) {
  for (const char* file : {"production.csv", "prices.csv", "shadow_prices.csv", "welfare.csv"})
    add_header(file);
}

void ResultTables::add_header(const std::string& file) {
  const bool is_compared = layout_.has_comparison && file == "prices.csv";
  sink_.begin(file, fmt::format("{}{}{}", layout_.has_periods ? "period," : "", heading_of(file),
                                is_compared ? ",competitive_price,competitive_total" : ""));
}

void ResultTables::add(std::string_view period, const Market& market, const Equilibrium& equilibrium,
                       const Equilibrium* competitive) {
  const Market::Names& names = *market.names;
  const Vector& x = equilibrium.result.x;
  const auto row = [&](auto& text, const auto&... cells) {
    if (layout_.has_periods) text.add(period);
    text.row(cells...);
  };
  add_rows(sink_, "production.csv", x.size(), context_, [&](Index i, auto& text) {
    const Market::Supply& s = market.supply[i];
    const Account account = account_of(market, i, x[i], equilibrium.prices);
    row(text, names.firms[s.firm], names.commodities[s.commodity], x[i], account.revenue,
        account.production_cost, account.cost_of_change, account.profit());
  });
  add_rows(sink_, "prices.csv", equilibrium.prices.size(), context_, [&](Index j, auto& text) {
    const auto row_with = [&](const auto&... cells) {
      row(text, names.commodities[j], equilibrium.prices[j], equilibrium.totals[j], equilibrium.hhi[j],
          cells...);
    };
    if (!layout_.has_comparison) return row_with();
    if (competitive == nullptr || !competitive->result.solved()) return row_with(empty_cell, empty_cell);
    row_with(competitive->prices[j], competitive->totals[j]);
  });
  add_rows(sink_, "shadow_prices.csv", std::ssize(market.limits), context_, [&](Index r, auto& text) {
    row(text, names.firms[market.limits[r].firm], names.limits[market.limits[r].name],
        market.limit_rows->rows.row(r).dot(x),
        equilibrium.result.solved() ? equilibrium.result.multipliers[r] : empty_cell);
  });
  CellRows welfare_rows(sink_, "welfare.csv");
  const Welfare welfare = welfare_of(market, x, equilibrium.prices, context_);
  row(welfare_rows, finite_or_empty(welfare.consumer_surplus), welfare.profit, 0.0, 0.0,
      finite_or_empty(welfare.sum()));
  if (names.plants.empty()) return;
  if (!has_dispatch_) add_header("dispatch.csv");
  has_dispatch_ = true;
  add_rows(sink_, "dispatch.csv", x.size(), context_, [&](Index i, auto& text) {
    const Market::Supply& s = market.supply[i];
    dispatch(plants_of(market, i), x[i], [&](const Market::Plant& plant, double output) {
      row(text, names.firms[s.firm], names.plants[plant.name], names.commodities[s.commodity], output);
    });
  });
}

}  // namespace semistar::detail
