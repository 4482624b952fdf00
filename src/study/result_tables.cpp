#include "study/result_tables.hpp"

#include <fmt/format.h>

#include "market/accounts.hpp"
#include "report/report.hpp"
#include "semistar/tables.hpp"
#include "study/earlier_results.hpp"

namespace semistar::detail {
namespace {

constexpr double empty_cell = std::numeric_limits<double>::quiet_NaN();

const std::vector<ResultFile>& result_files() {
  static const std::vector<ResultFile> files{
      {"production.csv", "firm,commodity,quantity,revenue,production_cost,cost_of_change,profit"},
      {"prices.csv", "commodity,price,total,hhi"},
      {"shadow_prices.csv", "firm,limit,value,shadow_price"},
      {"dispatch.csv", "firm,plant,commodity,quantity"},
      {"report.html", report_opening()},
      {"summary.json", ""}};
  return files;
}

std::vector<std::string> result_names() {
  std::vector<std::string> names;
  for (const ResultFile& file : result_files()) names.push_back(file.name);
  return names;
}

/// Returns whether the folder has an equilibrium.
bool refuse_foreign_files(const std::filesystem::path& folder) {
  const EarlierResults earlier(folder, result_files());
  std::vector<std::string> foreign = earlier.foreign_files();
  std::error_code ignored;
  std::erase_if(foreign, [&](const std::string& name) { return is_directory(folder / name, ignored); });
  if (foreign.empty()) return earlier.has_equilibrium();
  throw OutputError(
      fmt::format("{}: the results would replace {}, which no earlier run wrote there; choose another "
                  "folder, or move {} away",
                  folder.string(), fmt::join(foreign, " and "), foreign.size() == 1 ? "it" : "them"));
}

std::string unused_subfolder(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (int number = 1;; ++number) {
    std::string name = fmt::format("earlier-{}", number);
    if (!exists(std::filesystem::symlink_status(folder / name, ignored))) return name;
  }
}

}  // namespace

ResultTables::ResultTables(const std::filesystem::path& folder, Layout layout,
                           const std::vector<std::filesystem::path>& inputs, int threads)
    : folder_(folder),
      layout_(layout),
      has_earlier_equilibrium_(refuse_foreign_files(folder)),
      files_(folder, result_names(), inputs),
      context_(threads) {
  for (const char* file : {"production.csv", "prices.csv", "shadow_prices.csv"}) add_header(file);
}

void ResultTables::add_header(std::string_view file) {
  const auto& files = result_files();
  const auto found =
      std::find_if(files.begin(), files.end(), [&](const ResultFile& f) { return f.name == file; });
  const bool is_compared = layout_.has_comparison && file == "prices.csv";
  files_.append(file, fmt::format("{}{}{}\n", layout_.has_periods ? "period," : "", found->opening,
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

std::string ResultTables::commit(RunSummary summary, std::string_view report) {
  const EarlierResults earlier(folder_, result_files());
  std::string_view reason;
  if (summary.status != Status::solved && earlier.has_equilibrium()) {
    reason = "this run was not solved";
  } else if (!earlier.foreign_files().empty() || earlier.was_edited()) {
    reason = "they were changed after their run";
  }
  if (!reason.empty()) summary.earlier_results = unused_subfolder(folder_);
  files_.append("report.html", report);
  summary.fingerprints = files_.fingerprints();
  files_.append("summary.json", summary.json());
  files_.commit(summary.earlier_results);
  if (reason.empty()) return {};
  return fmt::format("the earlier results were moved to {}, as {}",
                     (folder_ / summary.earlier_results).string(), reason);
}

}  // namespace semistar::detail
