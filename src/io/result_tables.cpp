#include "io/result_tables.hpp"

#include <fmt/core.h>

#include "io/text.hpp"
#include "market/accounts.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

constexpr double empty_cell = std::numeric_limits<double>::quiet_NaN();

}  // namespace

ResultTables::ResultTables(const std::filesystem::path& folder, bool has_periods,
                           const std::vector<std::filesystem::path>& inputs, int threads)
    : files_(folder,
             {"production.csv", "prices.csv", "shadow_prices.csv", "dispatch.csv", "report.html",
              "summary.json"},
             inputs),
      context_(threads),
      has_periods_(has_periods) {
  add_header("production.csv", "firm,commodity,quantity,revenue,production_cost,cost_of_change,profit\n");
  add_header("prices.csv", "commodity,price,total,hhi\n");
  add_header("shadow_prices.csv", "firm,limit,value,shadow_price\n");
}

void ResultTables::add_header(std::string_view file, std::string_view columns) {
  if (has_periods_) files_.append(file, "period,");
  files_.append(file, columns);
}

void ResultTables::add(std::string_view period, const Market& market, const Equilibrium& equilibrium) {
  const Market::Names& names = *market.names;
  const Vector& x = equilibrium.result.x;
  const auto row = [&](CsvText& text, const auto&... cells) {
    if (has_periods_) text.add(period);
    text.row(cells...);
  };
  append_rows(files_, "production.csv", x.size(), context_, [&](Index i, CsvText& text) {
    const Market::Supply& s = market.supply[i];
    const Account account = account_of(market, i, x[i], equilibrium.prices);
    row(text, names.firms[s.firm], names.commodities[s.commodity], x[i], account.revenue,
        account.production_cost, account.cost_of_change, account.profit());
  });
  append_rows(files_, "prices.csv", equilibrium.prices.size(), context_, [&](Index j, CsvText& text) {
    row(text, names.commodities[j], equilibrium.prices[j], equilibrium.totals[j], equilibrium.hhi[j]);
  });
  append_rows(files_, "shadow_prices.csv", std::ssize(market.limits), context_, [&](Index r, CsvText& text) {
    row(text, names.firms[market.limits[r].firm], names.limits[market.limits[r].name],
        market.limit_rows->rows.row(r).dot(x),
        equilibrium.result.solved() ? equilibrium.result.multipliers[r] : empty_cell);
  });
  if (names.plants.empty()) return;
  if (!has_dispatch_) add_header("dispatch.csv", "firm,plant,commodity,quantity\n");
  has_dispatch_ = true;
  append_rows(files_, "dispatch.csv", x.size(), context_, [&](Index i, CsvText& text) {
    const Market::Supply& s = market.supply[i];
    dispatch(plants_of(market, i), x[i], [&](const Market::Plant& plant, double output) {
      row(text, names.firms[s.firm], names.plants[plant.name], names.commodities[s.commodity], output);
    });
  });
}

void ResultTables::commit(const RunSummary& summary, std::string_view report) {
  files_.append("report.html", report);
  files_.append("summary.json", summary.json());
  files_.commit();
}

void write_market(const Market& market, const std::filesystem::path& folder) {
  const std::vector<std::string> tables{"plants.csv", "limits.csv", "supply.csv", "demand.csv"};
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (std::find(tables.begin(), tables.end(), normalize(entry.path().filename().string())) !=
        tables.end()) {
      throw InputError(
          fmt::format("{} exists, and a market's tables are never overwritten; choose an empty folder",
                      entry.path().string()));
    }
  }
  StagedFiles files(folder, tables);
  Context context(0);
  const Market::Names& names = *market.names;
  files.append("demand.csv", "commodity,scale,elasticity\n");
  append_rows(files, "demand.csv", std::ssize(market.demand), context, [&](Index j, CsvText& text) {
    text.row(names.commodities[j], market.demand[j].scale, market.demand[j].elasticity);
  });
  files.append("supply.csv",
               "firm,commodity,unit_cost,cost_scale,cost_elasticity,previous,change_cost,min\n");
  append_rows(files, "supply.csv", std::ssize(market.supply), context, [&](Index i, CsvText& text) {
    const Market::Supply& s = market.supply[i];
    text.row(names.firms[s.firm], names.commodities[s.commodity], s.unit_cost, s.cost_scale,
             s.cost_elasticity, s.previous, s.change_cost, s.min);
  });
  CsvText header;
  for (const char* column : {"firm", "limit", "max"}) header.add(column);
  for (const std::string& commodity : names.commodities) header.add(commodity);
  header.end_row();
  files.append("limits.csv", header.text());
  append_rows(files, "limits.csv", std::ssize(market.limits), context, [&](Index r, CsvText& text) {
    const auto& rows = market.limit_rows->rows;
    text.add(names.firms[market.limits[r].firm]);
    text.add(names.limits[market.limits[r].name]);
    text.add(market.limit_rows->upper[r]);
    for (int e = rows.outerIndexPtr()[r]; e < rows.outerIndexPtr()[r + 1]; ++e) text.add(rows.valuePtr()[e]);
    text.end_row();
  });
  files.commit();
}

}  // namespace semistar::detail
