#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>

// What the standard library cannot do with files.
namespace semistar::detail {

/// Owns one of the system's handles. Each call returns the system's complaint, if it has one.
class SystemFile {
 public:
  SystemFile() = default;
  SystemFile(const SystemFile&) = delete;
  SystemFile& operator=(const SystemFile&) = delete;
  ~SystemFile() { close(); }

  /// Opens a file that does not exist yet, for writing.
  [[nodiscard]] std::error_code create(const std::filesystem::path& path);
  [[nodiscard]] std::error_code write(std::string_view bytes) const;

  /// Waits until all that was written is on the disk.
  [[nodiscard]] std::error_code sync() const;

  /// Claims a folder until `close` or the end of the process. False if another has the claim.
  [[nodiscard]] bool claim_folder(const std::filesystem::path& folder);

  /// Makes sure that the file, if there is one, can then be removed at once.
  [[nodiscard]] std::error_code prepare_removal(const std::filesystem::path& path);

  void close() noexcept;

 private:
  std::intptr_t handle_ = -1;
};

/// A C stream that reads `bytes`, which must outlive it. Null if there can be none.
std::FILE* open_bytes(std::string& bytes);

}  // namespace semistar::detail
