#include <nanobind/stl/map.h>

#include "bindings.hpp"
#include "market_tables/matpower/case_tables.hpp"
#include "platform/files.hpp"
#include "tables/cells/column_cells.hpp"
#include "tables/cells/csv_cells.hpp"

namespace semistar::python {
namespace {

detail::CellColumn column_of(const nb::handle& heading, const nb::handle& cells) {
  detail::CellColumn column{nb::cast<std::string>(heading), {}, {}};
  if (!nb::isinstance<nb::list>(cells)) {
    const auto numbers = nb::cast<Vector>(cells);
    column.numbers.assign(numbers.begin(), numbers.end());
    return column;
  }
  column.texts.reserve(nb::len(cells));
  for (const nb::handle cell : cells) {
    const bool is_text = nb::isinstance<nb::str>(cell);
    column.texts.push_back(is_text ? nb::cast<std::string>(cell) : std::string());
    column.numbers.push_back(is_text ? std::numeric_limits<double>::quiet_NaN() : nb::cast<double>(cell));
  }
  return column;
}

/// It copies the table, which is then read without the GIL.
detail::TableSource source_of(const nb::handle& table, const std::string& file) {
  if (nb::isinstance<nb::bytes>(table)) {
    const auto bytes = nb::borrow<nb::bytes>(table);
    return {file, [text = std::string(bytes.c_str(), bytes.size()), file]() mutable {
              return detail::csv_cells(std::move(text), file);
            }};
  }
  std::vector<detail::CellColumn> columns;
  for (const nb::handle pair : table) columns.push_back(column_of(pair[0], pair[1]));
  return {file,
          [columns = std::move(columns)]() mutable { return detail::column_cells(std::move(columns)); }};
}

}  // namespace

std::map<std::string, detail::TableSource> sources_of(const nb::dict& tables) {
  std::map<std::string, detail::TableSource> sources;
  for (const auto& [key, table] : tables) {
    const auto name = nb::cast<std::string>(key);
    sources[name] = source_of(table, name + ".csv");
  }
  return sources;
}

MarketTables parse_tables(const nb::dict& tables, const nb::dict& labels,
                          const std::vector<std::string>& columns) {
  auto sources = sources_of(tables);
  for (const auto& [name, label] : labels)
    sources.at(nb::cast<std::string>(name)).file = nb::cast<std::string>(label);
  return watched([&] { return detail::read_market(sources, 1, {}, {columns}); });
}

nb::tuple sheets_of(const nb::bytes& bytes, const std::string& file, const nb::dict& owners,
                    double elasticity) {
  std::string copy(bytes.c_str(), bytes.size());
  detail::CaseOptions options{.elasticity = elasticity};
  for (auto& [name, source] : sources_of(owners)) options.owners = std::move(source);
  const detail::MarketSheets sheets = watched([&] {
    return detail::names_case(detail::path_of(file)) ? detail::tables_of_case(copy, file, options)
                                                     : detail::read_sheets(std::move(copy), file);
  });
  const nb::dict tables;
  for (const auto& [name, columns] : sheets.tables) {
    nb::list table;
    for (const auto& [heading, numbers, texts] : columns) {
      nb::list cells;
      for (std::size_t k = 0; k < numbers.size(); ++k)
        texts[k].empty() ? cells.append(numbers[k]) : cells.append(texts[k]);
      table.append(nb::make_tuple(heading, cells));
    }
    tables[name.c_str()] = table;
  }
  return nb::make_tuple(tables, sheets.labels, sheets.warnings);
}

}  // namespace semistar::python
