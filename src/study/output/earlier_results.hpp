#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace semistar::detail {

/// A file of the results, and how any version of it begins after the `period` column.
struct ResultFile {
  std::string name;
  std::string_view opening;
};

/// What an output folder holds under the names of the results.
class EarlierResults {
 public:
  EarlierResults(std::filesystem::path folder, const std::vector<ResultFile>& files);

  /// Files that no run has written.
  [[nodiscard]] const std::vector<std::string>& foreign_files() const { return foreign_; }

  /// Whether they are a whole set with an equilibrium, for all periods or for some.
  [[nodiscard]] bool has_equilibrium() const { return has_equilibrium_; }

  /// Whether one of the files was changed after its run. This reads them all.
  [[nodiscard]] bool was_edited() const;

 private:
  std::filesystem::path folder_;
  std::vector<std::string> foreign_;
  std::map<std::string, std::string> fingerprints_;  // Empty for results from before these were kept.
  bool has_equilibrium_ = false;
};

}  // namespace semistar::detail
