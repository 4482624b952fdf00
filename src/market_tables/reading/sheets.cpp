#include <fmt/format.h>

#include "market_tables/forms.hpp"
#include "market_tables/reader.hpp"
#include "market_tables/reading/look_alikes.hpp"
#include "market_tables/sources.hpp"
#include "platform/files.hpp"
#include "tables/cells/csv_cells.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/workbook.hpp"

namespace semistar::detail {
namespace {

void look_at_other_sheet(Workbook& book, const Workbook::Sheet& sheet, MarketSheets& found) {
  if (sheet.is_hidden || is_retired(sheet.name)) return;
  const std::string table = table_by_content(book.opening(sheet));
  const std::string plural = normalize(sheet.name) + 's';
  const bool is_singular = plural == table || plural == plants_form.name || plural == limits_form.name;
  const std::string& like = is_singular ? plural : table;
  if (like.empty() || found.tables.contains(like)) return;
  const std::string label = book.label(sheet);
  if (is_singular || has_word(sheet.name, like) || like == demand_form.name)
    throw InputError(fmt::format(R"({}: this would not be read; name it "{}", or if it is no table, hide it)",
                                 label, like));
  found.warnings.push_back(fmt::format(
      R"({0}, line 1: this has the columns of the {1} table, but is not read, as it is not named "{1}")",
      label, like));
}

}  // namespace

bool names_workbook(const std::filesystem::path& path) {
  std::error_code ignored;
  return is_listed(normalize(path.extension().string()), ".xlsx .xlsm .xls .xlsb .ods") &&
         !is_directory(path, ignored);
}

std::optional<TableSource> table_at(const std::filesystem::path& path, std::string_view sheet) {
  if (!names_workbook(path))
    return TableSource{path.string(), [path] { return csv_cells(read_file(path), path.string()); }};
  const auto book = std::make_shared<Workbook>(read_file(path), path.string());
  for (const Workbook::Sheet& each : book->sheets()) {
    if (normalize(each.name) != sheet && book->sheets().size() > 1) continue;
    return TableSource{book->label(each), [book, &each] {
                         std::vector<std::string> ignored;
                         return column_cells(book->read(each, ignored));
                       }};
  }
  return {};
}

TableSource required_table_at(const std::filesystem::path& path, std::string_view sheet) {
  std::optional<TableSource> source = table_at(path, sheet);
  if (!source)
    throw InputError(fmt::format("{}: there is no sheet named {}", path.string(), in_quotes(sheet)));
  return std::move(*source);
}

MarketSheets read_sheets(std::string bytes, const std::string& file) {
  Workbook book(std::move(bytes), file);
  MarketSheets found;
  std::vector<const Workbook::Sheet*> others;
  std::vector<std::string> names;
  // Beside a demand table, a list of products is the user's own.
  const bool has_demand = std::any_of(
      book.sheets().begin(), book.sheets().end(),
      [](const Workbook::Sheet& sheet) { return is_listed(normalize(sheet.name), "demand demand.csv"); });
  for (const Workbook::Sheet& sheet : book.sheets()) {
    names.push_back(in_quotes(sheet.name));
    std::string table = normalize(sheet.name);
    if (table.ends_with(".csv")) table.resize(table.size() - 4);  // As some programs name an imported file.
    if (market_form_named(table) == nullptr || (table == products_form.name && has_demand)) {
      others.push_back(&sheet);
      continue;
    }
    if (const std::string doubt = telling_columns(table).empty() || table == products_form.name
                                      ? ""
                                      : doubt_as_table(table, book.opening(sheet));
        !doubt.empty()) {
      found.warnings.push_back(fmt::format("{}, {}", book.label(sheet), doubt));
      continue;
    }
    std::vector<CellColumn> columns = book.read(sheet, found.warnings);
    if (columns.empty()) continue;
    const std::string label = book.label(sheet);
    if (!found.labels.emplace(table, label).second)
      throw InputError(fmt::format("{}: another sheet is the {} table too; rename one", label, table));
    if (sheet.is_hidden)
      found.warnings.push_back(fmt::format("{}, line 1: this sheet is hidden, but is read", label));
    found.tables[table] = std::move(columns);
  }
  for (const Workbook::Sheet* sheet : others) look_at_other_sheet(book, *sheet, found);
  const std::string_view lack = !found.tables.contains("demand") ? R"("demand")"
                                : !found.tables.contains("supply") && !found.tables.contains("plants")
                                    ? R"("supply" or "plants")"
                                    : "";
  names.resize(std::min<std::size_t>(names.size(), 20));
  if (!lack.empty() && !found.tables.contains("products"))
    throw InputError(fmt::format("{}: a market needs a filled sheet named {}; the sheets are {}", file, lack,
                                 fmt::join(names, ", ")));
  return found;
}

}  // namespace semistar::detail
