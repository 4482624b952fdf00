#pragma once

#include "platform/staged_files.hpp"
#include "report/run_summary.hpp"

namespace semistar::detail {

/// The first line of a result table, without the period and the comparison. `place` is "commodity" or "node".
std::string heading_of(std::string_view file, std::string_view place = "commodity");

/// The output folder of a solve. Rows go to disk period by period, and appear at `commit`.
class ResultFolder {
 public:
  /// Throws OutputError if the results would replace a file that no run has written.
  ResultFolder(const std::filesystem::path& folder, bool is_network,
               const std::vector<std::filesystem::path>& inputs);

  /// Whether the folder had an equilibrium from an earlier run.
  [[nodiscard]] bool has_earlier_equilibrium() const { return plan_.has_earlier_equilibrium; }

  /// False for a welfare.csv of the user's own beside the results of a market that is no network.
  [[nodiscard]] bool may_write(std::string_view file) const;

  StagedFiles& files() { return files_; }

  /// Earlier results that were edited, or that a failed run would replace, move into a subfolder. Returns a
  /// sentence for the user if that happened or a table was left out, and else nothing.
  std::string commit(RunSummary summary, std::string_view report);

 private:
  struct Plan {
    std::vector<std::string> names;
    bool has_earlier_equilibrium = false;
  };

  static Plan plan_for(const std::filesystem::path& folder, bool is_network);

  std::filesystem::path folder_;
  Plan plan_;
  StagedFiles files_;
};

}  // namespace semistar::detail
