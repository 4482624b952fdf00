#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "platform/fingerprint.hpp"

namespace semistar::detail {

/// A file could not be written. What was in the folder before is still there.
struct OutputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { reset(-1); }

  void reset(int number);
  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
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
    std::string staged_name;
    std::string buffer;
    Descriptor descriptor;
    std::optional<Fingerprint> fingerprint;
  };

  void open_folder();
  void discard() noexcept;
  void write(File& file, std::string_view text);
  [[noreturn]] void fail(const std::string& name) const;

  std::filesystem::path folder_;
  std::vector<std::filesystem::path> created_;  // Folders that did not exist, innermost first.
  Descriptor lock_;
  std::deque<File> files_;
};

}  // namespace semistar::detail
