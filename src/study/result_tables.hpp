#pragma once

#include <optional>

#include "report/run_summary.hpp"
#include "tables/cells/csv_writer.hpp"

namespace semistar::detail {

/// The output folder of a solve. Rows go to disk period by period, and appear at `commit`.
class ResultTables {
 public:
  struct Layout {
    bool has_periods = false;
    bool has_comparison = false;
  };

  /// Throws OutputError if the results would replace a file that no run has written.
  ResultTables(const std::filesystem::path& folder, Layout layout,
               const std::vector<std::filesystem::path>& inputs, int threads);

  /// Whether the folder had an equilibrium from an earlier run.
  [[nodiscard]] bool has_earlier_equilibrium() const { return has_earlier_equilibrium_; }

  void add(std::string_view period, const Market& market, const Equilibrium& equilibrium,
           const Equilibrium* competitive);

  /// Earlier results that were edited, or that a failed run would replace, move into a subfolder. Returns a
  /// sentence that says so, or nothing.
  std::string commit(RunSummary summary, std::string_view report);

 private:
  void add_header(std::string_view file);

  std::filesystem::path folder_;
  Layout layout_;
  bool has_earlier_equilibrium_;
  StagedFiles files_;
  Context context_;
  bool has_dispatch_ = false;
};

}  // namespace semistar::detail
