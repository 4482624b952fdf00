#include "market_tables/writer.hpp"

#include <fmt/core.h>

#include "market_tables/forms.hpp"
#include "semistar/tables.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/workbook_writer.hpp"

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

void require_no_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (exists(symlink_status(path, ignored)))
    throw InputError(fmt::format("{} exists, and is never overwritten; choose another name", path.string()));
}

namespace {

/// Calls `body(cells)` for each row.
template <class Body>
void for_rows_of(const std::vector<CellColumn>& table, const Body& body) {
  std::vector<Cell> cells(table.size());
  for (std::size_t row = 0; row < table[0].numbers.size(); ++row) {
    for (std::size_t k = 0; k < table.size(); ++k) {
      const double number = table[k].numbers[row];
      cells[k] = std::isinf(number) ? Cell{number > 0 ? "inf" : "-inf"} : Cell{table[k].texts[row], number};
    }
    body(cells);
  }
}

std::string heading_line(const std::vector<CellColumn>& table) {
  std::string line;
  for (const CellColumn& column : table) line.append(line.empty() ? "" : ",").append(column.heading);
  return line;
}

}  // namespace

void write_sheets(const MarketSheets& sheets, const std::filesystem::path& path) {
  if (names_workbook(path)) {
    require_xlsx(path);
    require_no_file(path);
    WorkbookWriter book(path.string(), "semistar convert");
    for (const auto& entry : sheets.tables) {
      book.add_sheet(entry.first, heading_line(entry.second));
      for_rows_of(entry.second, [&](std::span<const Cell> cells) { book.add_row(entry.first, cells); });
    }
    const std::string bytes = book.finish();
    StagedFiles file = StagedFiles::for_one(path);
    file.append(path.filename().string(), bytes);
    return file.commit();
  }
  std::vector<std::string> names;
  names.reserve(market_forms.size());
  for (const TableForm* form : market_forms) names.push_back(fmt::format("{}.csv", form->name));
  require_no_market(path, names);
  StagedFiles files(path, names);
  for (const auto& [name, table] : sheets.tables) {
    CsvText text;
    for_rows_of(table, [&](std::span<const Cell> cells) {
      for (const Cell& cell : cells) {
        // The reader drops the space, which keeps a spreadsheet from running a name as a formula.
        cell.text.empty()
            ? text.add(cell.number)
            : text.add(needs_apostrophe(cell.text) ? fmt::format(" {}", cell.text) : std::string(cell.text));
      }
      text.end_row();
    });
    files.append(name + ".csv", heading_line(table) + '\n');
    files.append(name + ".csv", text.text());
  }
  files.commit();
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
