#pragma once

#include <filesystem>

#include "market/model/network.hpp"
#include "market_tables/reader.hpp"

// Results, read back from their tables. The money in them is not read. All functions throw InputError.
namespace semistar::detail {

/// The tables go by names such as "prices".
using ResultSources = std::map<std::string, TableSource>;

/// From the CSV files of a folder, the sheets of a workbook, or a production table. With `are_all_wanted`
/// false, that table is the only one.
ResultSources result_sources(const Model& model, const std::filesystem::path& path, bool are_all_wanted);

class ResultReader {
 public:
  /// Without a table of prices, a market on totals is read for its quantities alone.
  ResultReader(const Model& model, const ResultSources& sources);
  ResultReader(const ResultReader&) = delete;
  ResultReader& operator=(const ResultReader&) = delete;
  ~ResultReader();

  /// How many periods there are to judge. Quantities alone may end early.
  [[nodiscard]] int period_count() const;

  NetworkPoint point(const Period& period);

 private:
  class Rows;
  friend Vector read_start(const Model& model, const std::filesystem::path& path);

  const Model& model_;
  bool is_bare_;
  std::vector<Rows> tables_;
};

/// The earliest period of a production table, for the market's first. What it lacks is estimated.
Vector read_start(const Model& model, const std::filesystem::path& path);

}  // namespace semistar::detail
