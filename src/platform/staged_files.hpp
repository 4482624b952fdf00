#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "platform/fingerprint.hpp"
#include "platform/system/file.hpp"

namespace semistar::detail {

/// A file could not be written. What was in the folder before is still there.
struct OutputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A set of files that is written under hidden names, and replaces the old set only once it is whole.
/// Without `commit`, the folder is left as it was.
class StagedFiles {
 public:
  /// `names` is the whole set, whether or not each is written. The last one marks it as complete.
  /// Throws InputError if one of them is among `inputs`.
  StagedFiles(std::filesystem::path folder, const std::vector<std::string>& names,
              const std::vector<std::filesystem::path>& inputs = {});

  /// A set of one file, whose folder other runs may write to meanwhile.
  static StagedFiles for_one(const std::filesystem::path& file,
                             const std::vector<std::filesystem::path>& inputs = {}) {
    return {file.has_parent_path() ? file.parent_path() : ".", {file.filename().string()}, inputs};
  }

  StagedFiles(const StagedFiles&) = delete;
  StagedFiles& operator=(const StagedFiles&) = delete;
  ~StagedFiles();

  void append(std::string_view name, std::string_view text);

  /// Of the files that have been appended to.
  [[nodiscard]] std::map<std::string, std::string> fingerprints() const;

  /// Deletes the old set, or moves it into a new subfolder of this name.
  void commit(const std::string& subfolder = {});

 private:
  struct File {
    std::string name;
    std::filesystem::path path;
    std::filesystem::path staged_path;
    std::string buffer;
    SystemFile staged;
    bool is_begun = false;
    std::optional<Fingerprint> fingerprint;
  };

  void open_folder();
  void discard() noexcept;
  void write(File& file, std::string_view text);
  void replace_old_files(const std::filesystem::path& keep_in);
  void require_written(const std::string& name, std::error_code error) const;

  std::filesystem::path folder_;                // As given, for messages. Other paths are absolute.
  std::vector<std::filesystem::path> created_;  // Folders that did not exist, innermost first.
  SystemFile claim_;
  std::deque<File> files_;
};

}  // namespace semistar::detail
