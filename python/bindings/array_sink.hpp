#pragma once

#include "bindings.hpp"
#include "study/output/results.hpp"
#include "tables/name_index.hpp"

namespace semistar::python {

/// Keeps each table's cells row after row, with a name as its number among all names.
class ArraySink final : public detail::RowSink {
 public:
  void begin(const std::string& file, const std::string& heading) override {
    tables_[file].heading = heading;
  }

  void add(std::string_view file, std::span<const detail::Cell> row) override {
    std::vector<double>& cells = tables_.find(file)->second.cells;
    for (const detail::Cell& cell : row)
      cells.push_back(cell.text.empty() ? cell.number : names_.add(cell.text));
  }

  [[nodiscard]] nb::tuple values() const {
    const nb::dict tables;
    for (const auto& [file, table] : tables_)
      tables[file.c_str()] =
          nb::make_tuple(table.heading, Vector(Vector::Map(table.cells.data(), std::ssize(table.cells))));
    return nb::make_tuple(names_.names(), tables);
  }

 private:
  struct Rows {
    std::string heading;
    std::vector<double> cells;
  };
  std::map<std::string, Rows, std::less<>> tables_;
  detail::NameIndex names_;
};

}  // namespace semistar::python
