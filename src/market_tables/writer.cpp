#include "market_tables/writer.hpp"

#include <fmt/core.h>

#include "semistar/tables.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {

void require_no_market(const std::filesystem::path& folder, const std::vector<std::string>& files) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = normalize(entry.path().filename().string());
    if (std::any_of(files.begin(), files.end(),
                    [&](const std::string& file) { return normalize(file) == name; })) {
      throw InputError(
          fmt::format("{} exists, and a market's tables are never overwritten; choose an empty folder",
                      entry.path().string()));
    }
  }
}

void require_xlsx(const std::filesystem::path& path) {
  if (normalize(path.extension().string()) != ".xlsx")
    throw InputError(fmt::format("{}: workbooks are written only as .xlsx", path.string()));
}

void write_market(const Market& market, const std::filesystem::path& folder) {
  const std::vector<std::string> tables{"plants.csv", "limits.csv", "supply.csv", "demand.csv"};
  require_no_market(folder, tables);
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
