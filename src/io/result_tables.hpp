#pragma once

#include <optional>

#include "io/csv_writer.hpp"
#include "io/run_summary.hpp"

namespace semistar::detail {

/// The output folder of a solve. Rows go to disk period by period, and appear at `commit`.
class ResultTables {
 public:
  ResultTables(const std::filesystem::path& folder, bool has_periods,
               const std::vector<std::filesystem::path>& inputs, int threads);

  void add(std::string_view period, const Market& market, const Equilibrium& equilibrium);
  void commit(const RunSummary& summary, std::string_view report);

 private:
  void add_header(std::string_view file, std::string_view columns);

  StagedFiles files_;
  Context context_;
  bool has_periods_;
  bool has_dispatch_ = false;
};

/// Writes a market of the random family as its tables. Refuses a folder that holds a market already.
void write_market(const Market& market, const std::filesystem::path& folder);

}  // namespace semistar::detail
