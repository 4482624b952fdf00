#include "study/result_tables.hpp"

#include <fmt/format.h>

#include "market/accounts.hpp"
#include "market/welfare.hpp"

namespace semistar::detail {
namespace {

constexpr double empty_cell = std::numeric_limits<double>::quiet_NaN();

}  // namespace

ResultTables::ResultTables(ResultFolder& folder, Layout layout, int threads)
    : files_(folder.files()),
      layout_(layout),
      context_(threads),
      has_welfare_(folder.may_write("welfare.csv")) {
  for (const char* file : {"production.csv", "prices.csv", "shadow_prices.csv"}) add_header(file);
  if (has_welfare_) add_header("welfare.csv");
}

void ResultTables::add_header(std::string_view file) {
  const bool is_compared = layout_.has_comparison && file == "prices.csv";
  files_.append(file, fmt::format("{}{}{}\n", layout_.has_periods ? "period," : "", heading_of(file),
                                  is_compared ? ",competitive_price,competitive_total" : ""));
}

void ResultTables::add(std::string_view period, const Market& market, const Equilibrium& equilibrium,
                       const Equilibrium* competitive) {
  const Market::Names& names = *market.names;
  const Vector& x = equilibrium.result.x;
  const auto row = [&](CsvText& text, const auto&... cells) {
    if (layout_.has_periods) text.add(period);
    text.row(cells...);
  };
  append_rows(files_, "production.csv", x.size(), context_, [&](Index i, CsvText& text) {
    const Market::Supply& s = market.supply[i];
    const Account account = account_of(market, i, x[i], equilibrium.prices);
    row(text, names.firms[s.firm], names.commodities[s.commodity], x[i], account.revenue,
        account.production_cost, account.cost_of_change, account.profit());
  });
  append_rows(files_, "prices.csv", equilibrium.prices.size(), context_, [&](Index j, CsvText& text) {
    const auto row_with = [&](const auto&... cells) {
      row(text, names.commodities[j], equilibrium.prices[j], equilibrium.totals[j], equilibrium.hhi[j],
          cells...);
    };
    if (!layout_.has_comparison) return row_with();
    if (competitive == nullptr || !competitive->result.solved()) return row_with(empty_cell, empty_cell);
    row_with(competitive->prices[j], competitive->totals[j]);
  });
  append_rows(files_, "shadow_prices.csv", std::ssize(market.limits), context_, [&](Index r, CsvText& text) {
    row(text, names.firms[market.limits[r].firm], names.limits[market.limits[r].name],
        market.limit_rows->rows.row(r).dot(x),
        equilibrium.result.solved() ? equilibrium.result.multipliers[r] : empty_cell);
  });
  if (has_welfare_) {
    CsvText text;
    const Welfare welfare = welfare_of(market, x, equilibrium.prices, context_);
    row(text, finite_or_empty(welfare.consumer_surplus), welfare.profit, 0.0, 0.0,
        finite_or_empty(welfare.sum()));
    files_.append("welfare.csv", text.text());
  }
  if (names.plants.empty()) return;
  if (!has_dispatch_) add_header("dispatch.csv");
  has_dispatch_ = true;
  append_rows(files_, "dispatch.csv", x.size(), context_, [&](Index i, CsvText& text) {
    const Market::Supply& s = market.supply[i];
    dispatch(plants_of(market, i), x[i], [&](const Market::Plant& plant, double output) {
      row(text, names.firms[s.firm], names.plants[plant.name], names.commodities[s.commodity], output);
    });
  });
}

}  // namespace semistar::detail
